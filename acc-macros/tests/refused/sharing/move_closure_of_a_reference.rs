#[acc::offload]
fn move_closure_of_a_reference(a: &mut [u32], b: &[u32]) {
    let lookup = move |i: usize| b[i];
    let b = 1;
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = lookup(i) + b;
    }
}

fn main() {}
