//! Which GPUs the PTX is for.

use crate::llvm::{self, Processor};

/// Each architecture, with the first version of the PTX ISA from 7.0 on that has it.
const KNOWN: [(u32, u32); 13] = [
    (70, 70),
    (72, 70),
    (75, 70),
    (80, 70),
    (86, 71),
    (87, 74),
    (89, 78),
    (90, 78),
    (100, 86),
    (103, 88),
    (110, 90),
    (120, 87),
    (121, 88),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arch {
    /// 70 for sm_70.
    pub number: u32,
    /// 70 for PTX 7.0.
    pub isa: u32,
}

impl Arch {
    pub const OLDEST: Arch = Arch { number: KNOWN[0].0, isa: KNOWN[0].1 };

    pub fn from_environment() -> Result<Arch, String> {
        Arch::parse(&std::env::var_os("ACC_GPU_ARCH").unwrap_or_default().to_string_lossy())
    }

    fn parse(value: &str) -> Result<Arch, String> {
        let name = value.trim().to_ascii_lowercase();
        let number = name.strip_prefix("sm_").unwrap_or(&name).parse();
        match KNOWN.into_iter().find(|known| Ok(known.0) == number) {
            Some((number, isa)) => Ok(Arch { number, isa }),
            None if name.is_empty() => Ok(Arch::OLDEST),
            None => {
                let valid = KNOWN.map(|known| format!("sm_{}", known.0)).join(", ");
                Err(format!("ACC_GPU_ARCH is `{value}`\nhelp: its valid values are {valid}"))
            }
        }
    }

    pub fn processor(self) -> Processor {
        llvm::initialize_nvptx();
        let (cpu, features) = (format!("sm_{}", self.number), format!("+ptx{}", self.isa));
        Processor { back_end: c"nvptx64", triple: c"nvptx64-nvidia-cuda", cpu, features }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_trimmed_and_in_any_case() {
        assert_eq!(Arch::parse(""), Ok(Arch::OLDEST));
        assert_eq!(Arch::parse(" SM_90 "), Ok(Arch { number: 90, isa: 78 }));
        assert_eq!(Arch::parse("120"), Ok(Arch { number: 120, isa: 87 }));
    }

    #[test]
    fn a_bad_value_lists_the_good_ones() {
        assert!(Arch::parse("sm_60").is_err_and(|error| error.contains("`sm_60`") && error.contains("sm_70, ")));
    }
}
