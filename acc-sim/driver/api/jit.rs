//! Compiles PTX for a module or a link, and tells the program why it does not compile.

use crate::decode::{self, Image, Refusal};
use crate::error_log::ErrorLog;
use crate::hardware;
use crate::pointer::Name;
use crate::ptx::{self, Error, Source};
use crate::state::Driver;
use crate::status::{FILE_NOT_FOUND, INVALID_IMAGE, INVALID_PTX, NO_BINARY_FOR_GPU, Result, UNSUPPORTED_PTX_VERSION};

/// What `cuLinkComplete` returns in place of a cubin is its inputs with this between them.
pub const SEPARATOR: &str = "\n\u{c}\n";

pub fn parse<'a>(driver: &Driver, text: &'a str) -> std::result::Result<Source<'a>, Refusal> {
    let refuse = |status, message| Err(Refusal { status, error: Error { line: 0, message } });
    if text.starts_with("\x7fELF") || text.starts_with("PU") {
        return refuse(NO_BINARY_FOR_GPU, "the simulator runs only PTX, not machine code".into());
    }
    if !text.contains(".version") {
        return refuse(INVALID_IMAGE, "this is not PTX".into());
    }
    let source = ptx::parse(text)?;
    let (newest, arch) = (hardware::newest_ptx(driver.settings.driver_version), driver.settings.arch);
    if source.version > newest {
        let [asked, newest] = [source.version, newest].map(|version| format!("{}.{}", version / 10, version % 10));
        return refuse(UNSUPPORTED_PTX_VERSION, format!(".version {asked} is newer than this driver's {newest}"));
    }
    if source.target > arch {
        return refuse(INVALID_PTX, format!(".target sm_{} is newer than this device's sm_{arch}", source.target));
    }
    Ok(source)
}

/// Returns the image and the architecture that its PTX targets.
pub fn compile(driver: &mut Driver, text: &str, log: ErrorLog) -> Result<(Image, u32)> {
    let owner = driver.current()?;
    let sources: std::result::Result<Vec<_>, _> = text.split(SEPARATOR).map(|text| parse(driver, text)).collect();
    let sources = sources.map_err(|refusal| log.refuse(refusal))?;
    let image = decode::load(&sources, &mut driver.memory, owner, driver.settings.seed);
    Ok((image.map_err(|refusal| log.refuse(refusal))?, sources[0].target))
}

pub fn release_variables(driver: &mut Driver, image: &Image) {
    image.variables.iter().for_each(|&(_, address, _)| driver.memory.release(address));
}

pub fn read_file(path: Name) -> Result<String> {
    Ok(String::from_utf8_lossy(&std::fs::read(path.0.text()?).map_err(|_| FILE_NOT_FOUND)?).into_owned())
}
