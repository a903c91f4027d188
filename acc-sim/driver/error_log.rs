//! Where the program wants to be told why its PTX does not compile.

use crate::decode::Refusal;
use crate::pointer::{In, Out};
use crate::report;
use crate::status::{INVALID_PTX, Result, Status};

// In `CUjit_option`, each log's buffer is followed by its size.
const INFO_LOG_BUFFER: u32 = 3;
const ERROR_LOG_BUFFER: u32 = 5;

/// The buffer for compile errors that JIT options name.
#[derive(Clone, Copy, Default)]
pub struct ErrorLog(Option<Buffer>);

#[derive(Clone, Copy)]
struct Buffer {
    start: Out<u8>,
    capacity: usize,
    /// The options' values, and the index of the one that gave the capacity and gets the length.
    values: Out<u64>,
    size_index: usize,
}

// SAFETY: the API makes the caller keep the options valid while a link is open, on whichever thread.
unsafe impl Send for ErrorLog {}

impl ErrorLog {
    pub fn from_options(count: u32, options: In<u32>, values: In<u64>) -> Result<Self> {
        let options = (0..count as usize).map(|index| options.get(index)).collect::<Result<Vec<_>>>()?;
        let log = |buffer: u32| {
            let [buffer, size] = [buffer, buffer + 1].map(|wanted| options.iter().position(|&option| option == wanted));
            let start = values.cast::<Out<u8>>().get(buffer?).ok()?;
            let capacity = values.get(size?).ok()? as u32 as usize;
            Some(Buffer { start, capacity, values: values.writable(), size_index: size? })
        };
        let (info, errors) = (Self(log(INFO_LOG_BUFFER)), Self(log(ERROR_LOG_BUFFER)));
        info.write("");
        errors.write("");
        Ok(errors)
    }

    /// Returns whether there is a buffer.
    fn write(self, text: &str) -> bool {
        self.0.is_some_and(|Buffer { start, capacity, values, size_index }| {
            start.set_text(text, capacity).and_then(|len| values.set_at(size_index, len as u64)).is_ok()
        })
    }

    /// Explains a refusal. Invalid PTX is never left unexplained, since it may be what the simulator lacks.
    pub fn refuse(self, Refusal { status, error }: Refusal) -> Status {
        let text = format!("PTX line {}: {}", error.line, error.message);
        if !self.write(&text) && status == INVALID_PTX && error.line > 0 {
            report::note(text);
        }
        status
    }
}
