#[acc::offload]
fn closure_that_borrows(a: &mut [u32], b: &[u32]) {
    let lookup = |i: usize| b[i];
    let b = 1;
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = lookup(i) + b;
    }
}

fn main() {}
