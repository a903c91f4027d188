//! Gives a value to bytes that have none, such as padding, so that they can be read as numbers.

/// Makes the compiler take it that every byte of the allocation at `start`, and of those whose addresses have been
/// exposed, may have been written. It costs no instruction.
///
/// The compiler may not look into inline assembly, so the bytes are what the machine has there, as after a driver's copy.
#[inline]
pub(crate) fn freeze(start: *mut u8) {
    cfg_select! {
        any(
            target_arch = "x86",
            target_arch = "x86_64",
            target_arch = "arm",
            target_arch = "aarch64",
            target_arch = "riscv32",
            target_arch = "riscv64",
            target_arch = "loongarch64",
            target_arch = "powerpc",
            target_arch = "powerpc64",
            target_arch = "s390x",
        ) => {
            // SAFETY: the assembly is a comment.
            unsafe { std::arch::asm!("/* {} */", in(reg) start, options(nostack, preserves_flags)) }
        }
        _ => {
            std::hint::black_box(start);
        }
    }
}

/// A copy of memory that may hold padding.
///
/// # Safety
/// `start` can be read for `len` bytes.
pub(crate) unsafe fn snapshot(start: *const u8, len: usize) -> Vec<u8> {
    let mut bytes = Vec::<u8>::with_capacity(len);
    // SAFETY: the caller's promise; the vector has room, and `freeze` leaves no byte without a value.
    unsafe {
        bytes.as_mut_ptr().copy_from_nonoverlapping(start, len);
        freeze(bytes.as_mut_ptr());
        bytes.set_len(len);
    }
    bytes
}
