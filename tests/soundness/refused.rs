//! Attempts that must not compile.

use crate::user::Crate;

/// Checks that the function `attempt` draws an error with this text, without the help of the kernel pass.
pub fn check(name: &'static str, expected: &str, body: &str) {
    let source = format!("#![forbid(unsafe_code)]\n#[acc::offload]\npub fn attempt(a: &mut [u64], b: &[u64]) {body}");
    let flags = ["--crate-type=lib", "--emit=metadata", "--error-format=short", "-Awarnings"];
    let output = Crate::new(name, &source).rustc(&flags).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && errors.contains(expected), "expected `{expected}`:\n{errors}");
}

/// Declares such tests in a module named `refused`, by which `.ci/sanitize` keeps rustc from running under valgrind.
macro_rules! attempts {
    ($($name:ident: $expected:literal $body:tt)*) => {
        mod refused {$(
            #[test]
            fn $name() {
                crate::refused::check(stringify!($name), $expected, stringify!($body));
            }
        )*}
    };
}
pub(crate) use attempts;

attempts! {
    a_gang_loop_reads_what_it_lends_mutably: "E0502" {
        #[acc::parallel]
        {
            #[acc::for_loop(gang)]
            for (x, y) in a.iter_mut().zip(a.iter().rev()) {
                *x = *y;
            }
        }
    }

    a_parameter_of_a_closure_hides_what_another_captures: "the closure `scaled` borrows `k`" {
        let k = b.len();
        let scaled = |x: usize| x * k;
        let next = |k: usize| scaled(k) + 1;
        #[acc::parallel]
        for i in 0..a.len() {
            a[i] = next(i) as u64;
        }
    }

    an_element_is_kept_for_a_second_gang_loop: "E0499" {
        #[acc::parallel]
        {
            let mut kept = None;
            #[acc::for_loop(gang)]
            for x in a.iter_mut() {
                kept = Some(x);
            }
            #[acc::for_loop(gang)]
            for x in a.iter_mut() {
                std::mem::swap(kept.take().unwrap(), x);
            }
        }
    }

    an_element_outlives_its_iteration: "E0521" {
        #[acc::parallel]
        {
            let mut kept = &mut 0;
            #[acc::for_loop(gang)]
            for i in 0..8 {
                *kept += 1;
                kept = &mut a[i];
            }
        }
    }

    an_element_is_borrowed_while_lanes_scatter: "E0502" {
        #[acc::parallel(num_gangs(1))]
        {
            let first = &a[0];
            #[acc::for_loop(vector)]
            for i in 0..8 {
                a[b[i] as usize] = *first;
            }
        }
    }

    a_reference_to_device_memory_leaves_its_region: "E0505" {
        static KEPT: std::sync::OnceLock<&u64> = std::sync::OnceLock::new();
        let forever: &'static [u64] = b.to_vec().leak();
        #[acc::parallel]
        for x in forever.iter() {
            KEPT.get_or_init(|| x);
        }
    }

    a_method_changes_a_number_after_its_check: "E0596" {
        let offset = 0usize;
        #[acc::parallel(firstprivate(offset))]
        {
            offset.clone_from(&1_000_000);
            #[acc::for_loop(gang)]
            for i in 0..8 {
                a[i + offset] = 1;
            }
        }
    }

    a_method_with_the_name_of_a_reading_one_writes: "E0596" {
        #[derive(Clone, Copy)]
        struct Counter(u64);
        impl Counter {
            fn abs(&mut self) {
                self.0 += 1;
            }
        }
        let mut counters = [Counter(0); 8];
        #[acc::parallel]
        for i in 0..8 {
            counters[b[i] as usize].abs();
        }
    }

    a_macro_moves_an_index_to_another_array: "no rules expected" {
        macro_rules! cross {
            ($own:ident[$_index:expr], $_other:ident[$index:expr]) => { $own[$index] += 1 };
        }
        let mut c = [0; 8];
        #[acc::parallel]
        for i in 0..4 {
            (a[i], c[2 * i]) = (1, 1);
            cross!(a[i], c[2 * i]);
        }
    }

    a_macro_of_the_body_reads_behind_the_back_of_a_loop: "cannot name `a`" {
        #[acc::parallel(num_gangs(1))]
        {
            macro_rules! total {
                () => { a.iter().sum::<u64>() };
            }
            #[acc::for_loop(vector)]
            for i in 0..8 {
                a[i] = total!();
            }
        }
    }

    a_macro_outside_the_body_writes_a_variable: "E0277" {
        // The types must refuse it, also where no declaration shows a vector.
        let mut a = std::convert::identity(a);
        macro_rules! store {
            ($value:expr) => { a[0] = $value };
        }
        #[acc::parallel]
        for i in 0..8 {
            store!(b[i]);
        }
    }

    a_shadowed_counter_indexes_structs: "is written by every iteration" {
        let mut pairs = [(0u8, false); 8];
        #[acc::parallel]
        for i in 0..8 {
            let i = 0;
            pairs[i] = (1, true);
        }
    }

    an_index_of_the_users_is_written_in_parallel: "cannot write it through an index" {
        #[derive(Clone, Copy)]
        struct Same(u64);
        impl std::ops::Index<usize> for Same {
            type Output = u64;
            fn index(&self, _: usize) -> &u64 {
                &self.0
            }
        }
        impl std::ops::IndexMut<usize> for Same {
            fn index_mut(&mut self, _: usize) -> &mut u64 {
                &mut self.0
            }
        }
        let mut same = Same(0);
        #[acc::parallel(copy(same))]
        for i in 0..8 {
            same[i] += 1;
        }
    }

    a_kernel_reallocates_an_inner_vector: "E0599" {
        let mut rows = std::convert::identity(vec![vec![0u64]; 8]);
        #[acc::parallel]
        for i in 0..8 {
            rows[i].push(1);
        }
    }

    a_kernel_swaps_structs_that_hold_vectors: "E0277" {
        #[derive(acc::DeviceData)]
        struct Row(Vec<u64>);
        let (mut left, mut right) = (vec![Row(vec![0])], vec![Row(vec![1])]);
        #[acc::parallel]
        for i in 0..1 {
            std::mem::swap(&mut left[i], &mut right[i]);
        }
    }

    a_cell_is_shared_by_gangs: "cannot go to a device" {
        let cell = std::cell::Cell::new(0);
        #[acc::parallel]
        for i in 0..8 {
            cell.set(i);
        }
    }

    zero_forges_a_value: "`zero:` needs a type" {
        let mut counts = [std::num::NonZeroU8::MIN; 8];
        #[acc::data(copyout(zero: counts))]
        {}
    }

    data_is_dropped_before_it_is_copied_out: "E0507" {
        let mut owned = b.to_vec();
        #[acc::data(copy(owned))]
        {
            drop(owned);
        }
    }

    the_guard_of_a_region_is_forgotten: "E0425" {
        #[acc::data(copy(a))]
        {
            std::mem::forget(guard);
        }
    }

    a_reading_name_borrows_a_whole_element_beside_its_fields: "cannot borrow" {
        #[derive(Clone, Copy)]
        struct Pair(u64, u64);
        impl Pair {
            fn abs(&mut self) {
                self.1 += 1;
            }
        }
        let mut pairs = [Pair(0, 0); 8];
        #[acc::parallel]
        for i in 0..8 {
            pairs[i].0 = pairs[7 - i].1;
            pairs[i].abs();
        }
    }

    a_header_borrows_a_whole_element_beside_its_fields: "cannot borrow" {
        #[derive(Clone, Copy)]
        struct Pair(u64, u64);
        impl Pair {
            fn iter(&mut self) -> std::slice::Iter<'static, u8> {
                self.1 += 1;
                [].iter()
            }
        }
        let mut pairs = [Pair(0, 0); 8];
        #[acc::parallel(gang)]
        for i in 0..8 {
            pairs[i].0 = pairs[7 - i].1;
            #[acc::for_loop(vector)]
            for _ in pairs[i].iter() {}
        }
    }

    a_field_is_borrowed_mutably_while_lanes_read_it: "E0502" {
        let mut pairs = [(0u64, 0u64); 8];
        #[acc::parallel(gang)]
        for i in 0..8 {
            let own = &mut pairs[i].0;
            #[acc::for_loop(vector)]
            for j in 0..8 {
                assert_eq!(pairs[i].0, pairs[j].1);
            }
            *own = 1;
        }
    }

    parentheses_hide_a_dependence: "which is a race" {
        #[acc::parallel]
        for i in 1..8 {
            a[i] = (a[i - 1]).pow(2);
        }
    }

    gangs_reduce_one_element_and_read_another: "may use only one element" {
        #[acc::parallel]
        {
            for k in 1..3 {
                #[acc::for_loop(gang, reduction(+: a[k]))]
                for j in 0..8 {
                    a[k] += a[0] * j;
                }
            }
        }
    }

    gangs_reduce_a_part_that_moves: "2.9.11" {
        #[acc::parallel]
        {
            for k in 1..3 {
                #[acc::for_loop(gang, reduction(+: a[k..k + 2]))]
                for j in 0..8 {
                    a[k + 1] += a[0] * j;
                }
            }
        }
    }

    lanes_write_an_array_beside_a_vector: "cannot write to a struct that holds vectors" {
        #[derive(acc::DeviceData)]
        struct Row(Vec<u64>, [u64; 8]);
        let mut rows = vec![Row(vec![0], [0; 8])];
        #[acc::parallel(gang)]
        for i in 0..1 {
            #[acc::for_loop(vector)]
            for j in 0..8 {
                rows[i].1[j] = 1;
            }
        }
    }

    an_atomic_writes_a_number_beside_a_vector: "cannot write to a struct that holds vectors" {
        #[derive(acc::DeviceData)]
        struct Row(Vec<u64>, u64);
        let mut rows = vec![Row(vec![0], 0)];
        #[acc::parallel]
        for i in 0..8 {
            #[acc::atomic]
            rows[0].1 += 1;
        }
    }

    an_atomic_writes_an_array_beside_a_vector: "cannot write to a struct that holds vectors" {
        #[derive(acc::DeviceData)]
        struct Row(Vec<u64>, [u64; 8]);
        let mut rows = vec![Row(vec![0], [0; 8])];
        #[acc::parallel]
        for i in 0..8 {
            #[acc::atomic]
            rows[0].1[i / 2] += 1;
        }
    }

    a_call_borrows_an_element_before_the_jump_that_skips_it: "E0499" {
        let (mut pairs, both) = ([(0u64, 0u64); 8], |(), _: &mut u64, _: &mut u64| {});
        #[acc::serial]
        for i in 0..10 {
            both(if i >= 8 { continue }, &mut pairs[i].0, &mut pairs[i].1);
        }
    }

    a_method_changes_a_field_that_others_read: "which is a race" {
        let mut pairs = [(0u64, 0u64); 8];
        #[acc::parallel]
        for i in 0..8 {
            pairs[i].0 = pairs[7 - i].1;
            pairs[i].1.clone_from(&1);
        }
    }

    lanes_call_a_method_on_their_gangs_element: "E0596" {
        let a = std::convert::identity(a);
        #[acc::parallel(gang)]
        for i in 0..8 {
            a[i] = 0;
            #[acc::for_loop(vector)]
            for k in 0..8 {
                a[i].clone_from(&b[k]);
            }
        }
    }

    a_field_has_two_spellings: "are the same name" {
        #[derive(Clone, Copy)]
        struct Slot {
            value: Option<bool>,
        }
        let mut slots = [Slot { value: None }; 8];
        #[acc::parallel]
        for i in 0..8 {
            slots[i].r#value = slots[7 - i].value;
        }
    }

    an_array_that_is_reduced_in_place_has_two_spellings: "are the same name" {
        #[acc::parallel(reduction(+: a))]
        for i in 0..8 {
            a[i] += r#a.iter().sum::<u64>();
        }
    }

    the_fields_of_a_union_pass_for_separate: "E0133" {
        #[derive(Clone, Copy)]
        union Either {
            flag: bool,
            byte: u8,
        }
        let mut both = [Either { byte: 0 }; 8];
        #[acc::parallel]
        for i in 0..8 {
            both[i].flag = true;
            both[i + 1].byte = 2;
        }
    }

    a_packed_field_is_borrowed: "E0793" {
        #[derive(Clone, Copy)]
        #[repr(C, packed)]
        struct Packed(u8, u64);
        let mut packed = [Packed(0, 0); 8];
        #[acc::parallel]
        for i in 0..8 {
            packed[i].1 = packed[7 - i].0.into();
        }
    }

    a_deref_gives_one_field_two_names: "E0283" {
        #[derive(Clone, Copy)]
        struct Outer {
            inner: (u64,),
        }
        impl std::ops::Deref for Outer {
            type Target = (u64,);
            fn deref(&self) -> &(u64,) {
                &self.inner
            }
        }
        let mut outer = [Outer { inner: (0,) }; 8];
        #[acc::parallel]
        for i in 0..8 {
            outer[i].inner = (outer[7 - i].0,);
        }
    }

    an_array_by_value_is_written_in_its_loop: "E0502" {
        let mut flags = [Some(true); 8];
        #[acc::parallel]
        for (i, flag) in flags.into_iter().rev().enumerate() {
            flags[i] = flag;
        }
    }

    a_reference_to_a_cached_element_outlives_the_copy: "E0716" {
        #[acc::parallel]
        for i in 0..8 {
            let kept = {
                acc::cache!(b[i]);
                &b[i]
            };
            a[i] = *kept;
        }
    }

    a_macro_of_the_body_takes_a_shadowed_cell_to_the_lanes: "cannot name `cell`" {
        #[acc::parallel(num_gangs(1))]
        {
            let cell = std::cell::Cell::new(0);
            macro_rules! store {
                ($value:expr) => { cell.set($value) };
            }
            let cell = 0;
            #[acc::for_loop(vector)]
            for i in 0..8 {
                store!(b[i]);
            }
        }
    }
}

/// Only a program has the loop in parts alone; a library has it whole as well.
#[test]
fn an_inner_loop_borrows_the_array_that_it_reduces_into() {
    let source = "#[acc::offload]
    fn main() {
        let (mut best, mut counts) = ([Some(false); 20], [0; 64]);
        #[acc::parallel(reduction(max: best))]
        for i in 0..64 {
            let mut count = 0;
            for old in best.iter() {
                best[0] = best[0].max(Some(true));
                count += u32::from(old.is_some());
            }
            counts[i] = count;
        }
    }";
    let output = Crate::new("reduces_into", source).rustc(&[]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(errors.contains("E0502"), "{errors}");
}
