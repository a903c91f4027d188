//! The code that writes a `fault::Record`.

use std::collections::HashSet;

use acc_kernels::gpu::fault::{Header, OUTPUT_WORDS, PANIC_WORDS, TEXT_WORDS};

use crate::llvm::{Module, Value};
use crate::messages::{ABANDON, Message, PANIC, PRINT};

const HEADER_WORDS: usize = size_of::<Header>() / 8;

/// Defines the functions that the optimised module still calls, and returns the messages that it can still send.
pub fn define(module: &Module, mut messages: Vec<Message>) -> Result<Vec<Message>, String> {
    let (mut ir, mut keys) = (String::new(), Vec::new());
    for function in module.functions() {
        let name = function.name();
        if let Some(shape) = name.strip_prefix(PANIC) {
            ir += &panic(shape);
        } else if let Some(shape) = name.strip_prefix(PRINT) {
            ir += &print(shape);
        } else {
            continue;
        }
        keys.extend(function.calls().into_iter().map(|call| call.operand(0)));
    }
    // The optimiser can merge calls, and then a key is no longer a constant.
    if let Some(keys) = keys.into_iter().map(Value::as_u64).collect::<Option<HashSet<_>>>() {
        messages.retain(|message| keys.contains(&message.key));
    }
    module.link_text(&(ir + &common()))?;
    Ok(messages)
}

fn common() -> String {
    let room = (TEXT_WORDS - 1) * 8;
    format!(
        r#"
declare ptr addrspace(1) @acc.record()

define linkonce_odr void @{ABANDON}() alwaysinline {{
  call void @llvm.nvvm.exit()
  unreachable
}}

define internal void @copy_text(ptr addrspace(1) %to, ptr %from, i64 %len) alwaysinline {{
start:
  store i64 %len, ptr addrspace(1) %to
  %bytes = getelementptr i64, ptr addrspace(1) %to, i64 1
  %count = call i64 @llvm.umin.i64(i64 %len, i64 {room})
  br label %test
test:
  %index = phi i64 [0, %start], [%next, %copy]
  %more = icmp ult i64 %index, %count
  br i1 %more, label %copy, label %done
copy:
  %source = getelementptr i8, ptr %from, i64 %index
  %target = getelementptr i8, ptr addrspace(1) %bytes, i64 %index
  %byte = load i8, ptr %source
  store i8 %byte, ptr addrspace(1) %target
  %next = add i64 %index, 1
  br label %test
done:
  ret void
}}
"#
    )
}

/// The parameters after the key, the code that stores them from word `first` of `%to` on, and the next word.
fn arguments(shape: &str, first: usize) -> (String, String, usize) {
    let (mut parameters, mut stores, mut word) = (String::new(), String::new(), first);
    for letter in shape.chars() {
        stores += &format!("  %to{word} = getelementptr i64, ptr addrspace(1) %to, i64 {word}\n");
        if letter == 't' {
            parameters += &format!(", ptr %text{word}, i64 %word{word}");
            stores +=
                &format!("  call void @copy_text(ptr addrspace(1) %to{word}, ptr %text{word}, i64 %word{word})\n");
            word += TEXT_WORDS;
        } else {
            parameters += &format!(", i64 %word{word}");
            stores += &format!("  store i64 %word{word}, ptr addrspace(1) %to{word}\n");
            word += 1;
        }
    }
    (parameters, stores, word)
}

/// The first thread to put its key in the header gets to store its arguments.
fn panic(shape: &str) -> String {
    let (parameters, stores, _) = arguments(shape, HEADER_WORDS);
    format!(
        r#"
define void @{PANIC}{shape}(i64 %key{parameters}) alwaysinline {{
  %to = call ptr addrspace(1) @acc.record()
  %claim = cmpxchg ptr addrspace(1) %to, i64 0, i64 %key syncscope("device") monotonic monotonic
  %first = extractvalue {{i64, i1}} %claim, 1
  br i1 %first, label %store, label %done
store:
{stores}  br label %done
done:
  ret void
}}
"#
    )
}

/// A message that finds only part of its room leaves a zero key there, so that the host stops reading.
fn print(shape: &str) -> String {
    let (parameters, stores, words) = arguments(shape, 1);
    let output = HEADER_WORDS + PANIC_WORDS;
    format!(
        r#"
define void @{PRINT}{shape}(i64 %key{parameters}) alwaysinline {{
  %record = call ptr addrspace(1) @acc.record()
  %printed = getelementptr i64, ptr addrspace(1) %record, i64 1
  %start = atomicrmw add ptr addrspace(1) %printed, i64 {words} syncscope("device") monotonic
  %inside = icmp ult i64 %start, {OUTPUT_WORDS}
  br i1 %inside, label %mark, label %done
mark:
  %output = getelementptr i64, ptr addrspace(1) %record, i64 {output}
  %to = getelementptr i64, ptr addrspace(1) %output, i64 %start
  %end = add i64 %start, {words}
  %fits = icmp ule i64 %end, {OUTPUT_WORDS}
  %written = select i1 %fits, i64 %key, i64 0
  store i64 %written, ptr addrspace(1) %to
  br i1 %fits, label %store, label %done
store:
{stores}  br label %done
done:
  ret void
}}
"#
    )
}
