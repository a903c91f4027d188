//! Refuses data that holds a pointer, whose address would mean nothing on the other side.
//!
//! A type is known by its instance of `gpu::witness`. Its name tells if it holds only primitive types, and otherwise
//! the kernel crate's debug information describes it.

use crate::ir::{constants, symbols};
use crate::llvm::{Metadata, Module, Types, Value};

const DW_TAG_MEMBER: u16 = 0x0d;
const DW_TAG_POINTER_TYPE: u16 = 0x0f;

/// The declarations that stand for the witnesses. The fields that lead to a pointer follow the second, with a space
/// before each.
const PLAIN: &str = "acc.witness.plain";
const POINTER: &str = "acc.witness.pointer";

/// The instances of `gpu::witness`, and for each whether its name shows the type to be plain.
fn witnesses(module: &Module) -> impl Iterator<Item = (Value, bool)> {
    symbols::find(module, &["3gpu7witness"]).into_iter().filter_map(|(function, path)| {
        let ty = path.strip_prefix("acc_kernels::gpu::witness::<")?.strip_suffix('>')?;
        Some((function, is_primitive(ty)))
    })
}

/// Whether a type is a number, `bool` or `char`, or an array, slice or tuple of such.
fn is_primitive(ty: &str) -> bool {
    const NAMES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";
    let is_known = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit()) || NAMES.split(' ').any(|n| n == word);
    ty.split(['[', ']', '(', ')', ';', ',', ' ']).all(is_known)
}

/// Whether [`classify`] has to read debug information.
pub fn needs_debug_information(module: &Module) -> bool {
    witnesses(module).any(|(_, is_primitive)| !is_primitive)
}

/// Replaces each witness by a declaration that tells whether its type holds a pointer. The debug information can then
/// be dropped, and a kernel's IR still changes when the answer does.
pub fn classify(module: &Module) {
    for (witness, is_primitive) in witnesses(module) {
        let fields = match witness.subprogram() {
            _ if is_primitive => None,
            Some(subprogram) => type_argument(module.types, subprogram).and_then(|ty| find_pointer(module.types, ty)),
            None => continue,
        };
        let name = fields.map_or(PLAIN.into(), |fields| [vec![POINTER.into()], fields].concat().join(" "));
        witness.replace_uses(module.declare(&name, witness.value_type()));
    }
}

/// Removes the calls of `gpu::plain`, and returns an error for each whose type holds a pointer.
pub fn check(module: &Module) -> Result<Vec<String>, String> {
    let mut errors = Vec::new();
    for call in module.calls("acc.plain") {
        let (witness, ty) = (call.operand(4).name(), constants::text_argument(module, call, 2).unwrap_or_default());
        if let Some(fields) = witness.strip_prefix(POINTER) {
            errors.push(error(constants::text_argument(module, call, 0), &ty, fields.split(' ').skip(1)));
        } else if witness != PLAIN {
            return Err(format!("rustc did not describe `{ty}`"));
        }
        call.erase();
    }
    Ok(errors)
}

fn type_argument(types: Types, subprogram: Metadata) -> Option<Metadata> {
    let lists = subprogram.operands(types).into_iter().flatten().filter(|operand| operand.is_tuple());
    let parameter = lists.flat_map(|list| list.operands(types)).flatten().find(|item| item.is_type_parameter())?;
    parameter.operands(types).into_iter().flatten().find(|operand| operand.is_compound_type())
}

fn find_pointer(types: Types, node: Metadata) -> Option<Vec<String>> {
    let search = |skip| node.operands(types).into_iter().skip(skip).flatten().find_map(|to| find_pointer(types, to));
    if node.is_tuple() {
        return search(0);
    }
    if !node.is_compound_type() {
        return None;
    }
    if node.tag() == DW_TAG_POINTER_TYPE {
        // A function item is described as a pointer of no size.
        return (node.type_bits() > 0).then(Vec::new);
    }
    let mut fields = search(3)?;
    if node.tag() == DW_TAG_MEMBER {
        fields.insert(0, node.type_name());
    }
    Some(fields)
}

fn error<'a>(variable: Option<String>, ty: &str, fields: impl Iterator<Item = &'a str>) -> String {
    let subject = variable.map_or("data of this construct".into(), |name| format!("`{name}`"));
    // The fields of a wide pointer, and the prefixes that rustc gives to those of tuples and closures.
    let own = fields.take_while(|field| !["data_ptr", "pointer"].contains(field));
    let path: Vec<_> = own.map(|field| field.trim_start_matches("_ref__").trim_start_matches("__")).collect();
    let place = if path.is_empty() { String::new() } else { format!(" in `{}`", path.join(".")) };
    format!(
        "{subject} cannot go to a device: the type `{ty}` holds a pointer or reference{place}\n\
         note: an address means nothing in another memory\n\
         help: store the value itself, or an index or an enum that stands for it"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_primitive_types_prove_them_plain() {
        assert!(["f64", "()", "[(u8, char); 12]", "[[usize; 2]]"].into_iter().all(is_primitive));
        let others = ["&u8", "*const f32", "fn(u8) -> u8", "fn()", "app::f64", "[app::Cell; 2]", "dyn a::B"];
        assert!(!others.into_iter().any(is_primitive));
    }
}
