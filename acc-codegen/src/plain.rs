//! Refuses data that holds a pointer, whose address would mean nothing on the other side.
//!
//! The types are read from the kernel crate's debug information.

use std::collections::HashMap;

use crate::llvm::{Metadata, Module, Types, Value};
use crate::{memory, names};

const DW_TAG_MEMBER: u16 = 0x0d;
const DW_TAG_POINTER_TYPE: u16 = 0x0f;

/// For each instance of `gpu::witness`, by symbol: the fields that lead to a pointer in its type, if any do.
pub struct Pointers(HashMap<String, Option<Vec<String>>>);

impl Pointers {
    /// Reads the debug information, so that it can be dropped.
    pub fn read(module: &Module) -> Pointers {
        let is_witness = |function: &Value| {
            function.name().contains("witness") && names::path(*function).starts_with("acc_kernels::gpu::witness::<")
        };
        let read = |witness: Value| {
            let ty = type_argument(module.types, witness.subprogram()?);
            Some((witness.name(), ty.and_then(|ty| find_pointer(module.types, ty))))
        };
        Pointers(module.functions().into_iter().filter(is_witness).filter_map(read).collect())
    }

    /// Removes the calls of `gpu::plain`, and returns an error for each whose type holds a pointer.
    pub fn check(&self, module: &Module) -> Result<Vec<String>, String> {
        let mut errors = Vec::new();
        for call in module.calls("acc.plain") {
            let ty = memory::text_argument(module, call, 2).unwrap_or_default();
            let judged = self.0.get(&call.operand(4).name()).ok_or_else(|| format!("rustc did not describe `{ty}`"))?;
            errors.extend(judged.as_ref().map(|fields| error(memory::text_argument(module, call, 0), &ty, fields)));
            call.erase();
        }
        Ok(errors)
    }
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

fn error(variable: Option<String>, ty: &str, fields: &[String]) -> String {
    let subject = variable.map_or("data of this construct".into(), |name| format!("`{name}`"));
    // The fields of a wide pointer, and the prefixes that rustc gives to those of tuples and closures.
    let own = fields.iter().take_while(|field| !["data_ptr", "pointer"].contains(&field.as_str()));
    let path: Vec<_> = own.map(|field| field.trim_start_matches("_ref__").trim_start_matches("__")).collect();
    let place = if path.is_empty() { String::new() } else { format!(" in `{}`", path.join(".")) };
    format!(
        "{subject} cannot go to a device: the type `{ty}` holds a pointer or reference{place}\n\
         note: an address means nothing in another memory\n\
         help: store the value itself, or an index or an enum that stands for it"
    )
}
