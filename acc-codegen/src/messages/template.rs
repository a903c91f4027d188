//! The bytes into which `format_args!` compiles its string, as `core::fmt::Arguments` documents them.

#[derive(Debug, PartialEq)]
pub enum Piece {
    Literal(String),
    Placeholder(Placeholder),
}

#[derive(Debug, PartialEq)]
pub struct Placeholder {
    pub argument: usize,
    /// The fill, alignment, sign, `#` and `0`, as in a format string.
    pub flags: String,
    pub width: Option<Count>,
    pub precision: Option<Count>,
    /// The `x` of `{:x?}`.
    pub debug_radix: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Count {
    Is(usize),
    Argument(usize),
}

pub fn parse(mut bytes: &[u8]) -> Option<Vec<Piece>> {
    let (mut pieces, mut next_argument) = (Vec::new(), 0);
    loop {
        let len = match number(&mut bytes, 1)? {
            0 => return Some(pieces),
            len @ ..0x80 => len,
            0x80 => number(&mut bytes, 2)?,
            head @ 0xC0.. => {
                let placeholder = placeholder(head, &mut bytes, next_argument)?;
                next_argument = placeholder.argument + 1;
                pieces.push(Piece::Placeholder(placeholder));
                continue;
            }
            _ => return None,
        };
        pieces.push(Piece::Literal(str::from_utf8(bytes.split_off(..len)?).ok()?.to_owned()));
    }
}

fn number(bytes: &mut &[u8], len: usize) -> Option<usize> {
    Some(bytes.split_off(..len)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

fn placeholder(head: usize, bytes: &mut &[u8], next_argument: usize) -> Option<Placeholder> {
    const NO_ALIGNMENT: usize = 3 << 29;
    let mut field = |bit: u32, len, default| if head >> bit & 1 == 1 { number(bytes, len) } else { Some(default) };
    let (bits, width, precision) = (field(0, 4, NO_ALIGNMENT)?, field(1, 2, 0)?, field(2, 2, 0)?);
    let argument = field(3, 2, next_argument)?;

    let has = |bit: u32| bits >> bit & 1 == 1;
    let mut flags = String::new();
    if let Some(&alignment) = ['<', '>', '^'].get(bits >> 29 & 3) {
        flags.extend([char::from_u32(bits as u32 & 0x1F_FFFF)?, alignment]);
    }
    flags.extend([(21, '+'), (23, '#'), (24, '0')].into_iter().filter(|flag| has(flag.0)).map(|flag| flag.1));
    let count =
        |indirect: u32, number| if head >> indirect & 1 == 1 { Count::Argument(number) } else { Count::Is(number) };
    Some(Placeholder {
        argument,
        flags,
        width: has(27).then(|| count(4, width)),
        precision: has(28).then(|| count(5, precision)),
        debug_radix: [(25, "x"), (26, "X")].into_iter().find(|radix| has(radix.0)).map_or("", |radix| radix.1),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The template is the first word of `Arguments`, so this fails on a compiler that has changed the encoding.
    fn pieces(arguments: std::fmt::Arguments, len: usize) -> Vec<Piece> {
        // SAFETY: each caller gives the length of its template.
        let bytes = unsafe { std::slice::from_raw_parts((&raw const arguments).cast::<*const u8>().read(), len) };
        parse(bytes).expect("a whole template")
    }

    #[test]
    fn this_compilers_templates_are_understood() {
        let (x, digits) = (std::hint::black_box(1.5), 2);
        let placeholder = Placeholder {
            argument: 0,
            flags: "*^+".into(),
            width: Some(Count::Is(9)),
            precision: Some(Count::Argument(1)),
            debug_radix: "",
        };
        let expected = [Piece::Literal("x = ".into()), Piece::Placeholder(placeholder)];
        assert_eq!(pieces(format_args!("x = {x:*^+9.digits$}"), 15), expected);
    }

    #[test]
    fn a_template_without_an_end_is_refused() {
        assert_eq!(parse(b"\x02ab"), None);
        assert_eq!(parse(b"\xC1\x00"), None);
    }
}
