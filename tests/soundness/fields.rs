//! Loops that own some fields of their elements, and loops over arrays by value.

use crate::common::on_every_device;
use crate::indices::is_stopped;
use std::hint::black_box;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Node {
    state: Result<u8, bool>,
    nothing: (),
    next: usize,
}

fn ring(count: usize) -> Vec<Node> {
    (0..count).map(|i| Node { state: Err(true), nothing: (), next: (i + 1) % count }).collect()
}

#[test]
#[acc::offload]
fn a_field_is_borrowed_without_its_neighbours() {
    on_every_device(|| {
        let mut nodes = ring(200);
        #[acc::parallel]
        for i in 0..200 {
            nodes[i].state = Ok(nodes[nodes[i].next].next as u8);
            nodes[i].nothing = ();
        }
        assert!((0..200).all(|i| nodes[i].state == Ok(((i + 2) % 200) as u8)));
    });
}

#[test]
#[acc::offload]
fn the_index_of_either_kind_of_field_is_checked() {
    on_every_device(|| {
        let (mut nodes, far, stride) = (ring(200), black_box(200), black_box(0));
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..200 {
                nodes[i].state = Ok(nodes[nodes[i].next + far].next as u8);
            }
        });
        #[acc::parallel]
        for i in 0..200 {
            nodes[i * stride].state = Ok(nodes[199 - i].next as u8);
        }
        assert_eq!(nodes[0].state, Ok(nodes[0].next as u8));
    });
}

#[test]
#[acc::offload]
fn an_array_by_value_gives_copies_of_its_elements() {
    on_every_device(|| {
        let (nothing, boxed, mut sum) = (vec![(); 70], Box::<[u64]>::from([3; 50]), 0);
        #[acc::parallel(reduction(+: sum))]
        for ((), mut value) in std::iter::zip(nothing, boxed) {
            value += 1;
            sum += value;
        }
        assert_eq!(sum, 200);
    });
}
