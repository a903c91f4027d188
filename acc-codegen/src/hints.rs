//! The markers `gpu::fastmath` and `gpu::unroll`.

use std::collections::HashSet;

use crate::llvm::{Block, Module, Value, reachable};

/// `LLVMFastMathFlags`.
const RECIPROCAL: u32 = 1 << 4;
const CONTRACT: u32 = 1 << 5;
pub const APPROXIMATE: u32 = 1 << 6;

/// Relaxes the arithmetic between each marker and its end. The module is flattened, so that takes in what is called.
pub fn apply_fastmath(module: &Module) {
    let (starts, ends) = (module.calls("acc.fastmath"), module.calls("acc.fastmath_end"));
    let functions: HashSet<Value> = starts.iter().map(|start| start.function()).collect();
    for function in functions {
        // Only the blocks of a panic can be reached at several depths.
        let (mut seen, mut pending) = (HashSet::new(), vec![(function.entry_block(), 0u32)]);
        while let Some((block, mut depth)) = pending.pop() {
            for instruction in block.instructions() {
                depth = (depth + u32::from(starts.contains(&instruction)))
                    .saturating_sub(u32::from(ends.contains(&instruction)));
                if depth > 0 {
                    instruction.add_fast_math_flags(RECIPROCAL | CONTRACT | APPROXIMATE);
                }
            }
            pending.extend(block.successors().into_iter().filter(|&next| seen.insert(next)).map(|next| (next, depth)));
        }
    }
    starts.into_iter().chain(ends).for_each(Value::erase);
}

/// Moves each unroll count to the back edges of the loop around its marker.
pub fn apply_unroll(module: &Module) -> Result<(), String> {
    let types = module.types;
    for call in module.calls("acc.unroll") {
        let count = call.operand(0).as_u64().ok_or("the count of `unroll` is not a constant")?;
        let property = if count > 1 {
            vec![types.metadata_string("llvm.loop.unroll.count"), call.operand(0).as_metadata()]
        } else {
            vec![types.metadata_string("llvm.loop.unroll.disable")]
        };
        let id = types.loop_id(types.metadata_tuple(&property));
        for latch in innermost_latches(call.block()).into_iter().filter_map(Block::terminator) {
            latch.set_metadata("llvm.loop", Some(id));
        }
        call.erase();
    }
    Ok(())
}

/// The blocks that jump back to the header of the smallest loop around `block`.
fn innermost_latches(block: Block) -> Vec<Block> {
    let edges = back_edges(block.function());
    let loops = edges.iter().map(|&(_, header)| {
        let latches: Vec<_> = edges.iter().filter(|edge| edge.1 == header).map(|edge| edge.0).collect();
        let body = reachable(latches.clone(), |block| if block == header { Vec::new() } else { block.predecessors() });
        (body, latches)
    });
    loops.filter(|(body, _)| body.contains(&block)).min_by_key(|(body, _)| body.len()).unwrap_or_default().1
}

/// Rust has no `goto`, so an edge to a block that a depth-first search still has open closes a loop.
fn back_edges(function: Value) -> Vec<(Block, Block)> {
    let entry = function.entry_block();
    let (mut seen, mut open, mut edges) = (HashSet::from([entry]), vec![(entry, entry.successors())], Vec::new());
    while let Some((from, successors)) = open.last_mut() {
        match (*from, successors.pop()) {
            (_, None) => drop(open.pop()),
            (_, Some(to)) if seen.insert(to) => open.push((to, to.successors())),
            (from, Some(to)) => edges.extend(open.iter().any(|step| step.0 == to).then_some((from, to))),
        }
    }
    edges
}
