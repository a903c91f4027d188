//! Types that cannot go to a device, or cannot do what a clause asks.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

#[acc::offload]
fn string(a: &mut [u32], name: String) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = name.len() as u32; //~ `String` cannot go to a device
    }
}

#[acc::offload]
fn strings_in_a_clause(names: Vec<String>) {
    #[acc::data(copyin(names))] //~ `String` cannot go to a device
    {}
}

#[acc::offload]
fn strings_in_a_compute_clause(a: &mut [u32], names: Vec<String>) {
    #[acc::parallel(copyin(names))] //~ `String` cannot go to a device
    for i in 0..a.len() {
        a[i] = names[i].len() as u32; //~ `String` cannot go to a device
    }
}

#[acc::offload]
fn rc(a: &mut [u32], shared: Rc<[u32]>) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = shared[i]; //~ `Rc<[u32]>` cannot go to a device
    }
}

#[acc::offload]
fn cell(count: Cell<u32>) {
    #[acc::parallel]
    for i in 0..8 {
        count.set(i); //~ `Cell<u32>` cannot go to a device
    }
}

#[acc::offload]
fn map(a: &mut [u32], table: HashMap<usize, u32>) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = table[&i]; //~ `HashMap<usize, u32>` cannot go to a device
    }
}

struct Point(u32);

#[acc::offload]
fn struct_that_is_not_copy(points: &mut [Point]) {
    #[acc::parallel]
    for i in 0..8 {
        points[i].0 = 0; //~ `Point` cannot go to a device
    }
}

#[acc::offload]
fn zero_needs_a_type_with_a_zero(mut a: Vec<std::num::NonZeroU32>) {
    #[acc::data(copyout(zero: a))] //~ needs a type for which zero bytes are a value
    {}
}

#[acc::offload]
fn operator_fits_the_type(b: &[f32]) -> f32 {
    let mut bits = 0f32;
    #[acc::parallel(reduction(^: bits))] //~ `f32` cannot be reduced with this operator
    for i in 0..8 {
        bits = bits.max(b[i]).abs();
    }
    bits
}

#[acc::offload]
fn loop_variable_is_an_integer() {
    #[acc::parallel]
    for letter in 'a'..'z' { //~ must be countable
        let _ = letter;
    }
}

#[acc::offload]
fn loop_over_an_uncountable_iterator(items: std::str::Chars) {
    #[acc::parallel]
    for item in items { //~ must be countable
        let _ = item;
    }
}

#[acc::offload]
fn condition_is_a_bool(a: &mut [u32]) {
    #[acc::parallel(if(a.len()))] //~ expected `bool`
    for i in 0..a.len() {
        a[i] = 0;
    }
}

#[acc::offload]
fn queue_is_an_integer(a: &mut [u32], queue: f32) {
    #[acc::parallel(async(queue))] //~ must be an integer
    for i in 0..a.len() {
        a[i] = 0;
    }
}

#[acc::offload]
fn size_is_an_integer(a: &mut [u32], gangs: f32) {
    #[acc::parallel(num_gangs(gangs))] //~ must be an integer
    for i in 0..a.len() {
        a[i] = 0;
    }
}

#[acc::offload]
fn unproved_write_is_checked_at_launch(a: &mut [(u32, u32)], order: &[usize]) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[order[i]] = (0, 0);
    }
}

#[derive(Clone, Copy)]
struct Counter(u32);

impl Counter {
    fn bump(&mut self) {
        self.0 += 1;
    }
}

#[acc::offload]
fn method_changes_a_shared_element(a: &mut [Counter]) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[i / 2].bump();
    }
}

#[acc::offload]
fn method_changes_a_shared_variable(mut counter: Counter) {
    #[acc::parallel]
    for _ in 0..8 {
        counter.bump(); //~ which is a race
    }
}

#[acc::offload]
fn unknown_variable_in_a_clause(a: &mut [u32]) {
    #[acc::parallel(copy(missing))] //~ cannot find value `missing`
    for i in 0..a.len() {
        a[i] = 0;
    }
}

#[acc::offload]
fn index_into_a_scalar(a: &mut [u32], x: u32) {
    #[acc::parallel]
    for i in 0..a.len() {
        a[i] = x[i]; //~ `u32` cannot be indexed
    }
}

#[acc::offload]
fn atomic_location_fits_a_native_operation(a: &mut [u128]) {
    #[acc::parallel]
    for i in 0..a.len() {
        #[acc::atomic]
        a[i / 2] += 1; //~ `u128` cannot be accessed atomically
    }
}

#[acc::offload]
fn loop_over_floats() {
    #[acc::parallel]
    for _ in 0.0..1.0 {} //~ must be countable
}

#[acc::offload]
fn loop_over_a_map(table: &HashMap<u8, u8>) {
    #[acc::parallel]
    for _ in table.iter() {} //~ must be countable
}

#[acc::offload]
fn type_parameter_without_the_bounds<T: Copy>(a: &mut [T]) {
    #[acc::parallel]
    for i in 0..4 {
        a[2 * i] = a[2 * i + 1]; //~ `T` cannot go to a device
    }
}

#[acc::offload]
fn loop_over_strings(names: &[String]) {
    #[acc::parallel]
    for _ in names.iter() {} //~ `String` cannot go to a device
}

#[acc::offload]
fn private_rows(rows: &mut [Vec<u32>]) {
    #[acc::parallel(private(rows))] //~ no private copies
    for i in 0..8 {
        rows[0][0] = i;
    }
}

#[acc::offload]
fn reduction_of_rows(rows: &mut [Vec<u32>]) {
    #[acc::parallel(reduction(+: rows))] //~ cannot be reduced
    for i in 0..8 {
        rows[0][0] += i;
    }
}

#[acc::offload]
fn atomic_operand_of_another_type(a: &mut [f32]) {
    #[acc::parallel]
    for _ in 0..8 {
        #[acc::atomic]
        a[0] += 1; //~ cannot update `f32` with `{integer}`
    }
}

#[acc::offload]
fn unproved_write_of_another_type(a: &mut [f32], order: &[usize]) {
    #[acc::parallel]
    for i in 0..8 {
        a[order[i]] = order[i]; //~ expected `f32`, found `usize`
    }
}

#[acc::offload]
fn method_changes_readonly_data(a: &mut [Counter]) {
    #[acc::parallel(copyin(readonly: a))]
    for i in 0..8 {
        a[i].bump(); //~ whose clause says `readonly`
    }
}

fn fill(a: &mut [u32], i: usize) {
    a[i] = 0;
}

#[acc::offload]
fn whole_array_is_lent(a: &mut [u32]) {
    #[acc::parallel]
    for i in 0..8 {
        fill(a, i); //~ which is a race
    }
}

#[acc::offload]
fn method_changes_an_immutable_variable(counters: Vec<Counter>) {
    #[acc::parallel]
    for i in 0..8 {
        counters[i].bump(); //~ declared neither `mut` nor `&mut`
    }
}

#[acc::offload]
fn method_changes_a_field_that_others_read(pairs: &mut [(Counter, u32)]) {
    #[acc::parallel]
    for i in 0..8 {
        pairs[i].1 = 1;
        pairs[0].0.bump(); //~ which is a race
    }
}

#[acc::offload]
fn unproved_update_of_a_field(pairs: &mut [((u8, u8), u32)], order: &[usize]) {
    #[acc::parallel]
    for i in 0..8 {
        pairs[order[i]].0 = (1, 2);
    }
}

#[acc::offload]
fn fields_of_a_field_are_not_told_apart(pairs: &mut [((u8, u8), u32)]) {
    #[acc::parallel]
    for i in 1..8 {
        let first = pairs[i - 1].0.0;
        pairs[i].0.1 = first;
    }
}

#[acc::offload]
fn vector_is_moved(a: Vec<u32>) {
    #[acc::parallel]
    for _ in 0..8 {
        let _moved = a; //~ cannot move out of
    }
}

#[acc::offload]
fn loop_over_a_borrowed_map(table: &HashMap<u8, u8>) {
    #[acc::parallel]
    for _ in table {} //~ must be countable
}

#[derive(Clone, Copy)]
struct Grid([u32; 8]);

impl std::ops::Index<usize> for Grid {
    type Output = u32;

    fn index(&self, at: usize) -> &u32 {
        &self.0[at]
    }
}

impl std::ops::IndexMut<usize> for Grid {
    fn index_mut(&mut self, at: usize) -> &mut u32 {
        &mut self.0[at]
    }
}

#[acc::offload]
fn write_through_an_index_of_ones_own(mut grid: Grid) {
    #[acc::parallel]
    for i in 0..8 {
        grid[i] = 0; //~ cannot write it through an index
    }
}

#[acc::offload]
fn attach_takes_a_pointer(pair: (u32, u32)) {
    acc::enter_data!(attach(pair.0)); //~ take a pointer
}

#[acc::offload]
fn subarray_of_a_scalar(x: u32) {
    #[acc::data(copyin(x[..2]))] //~ has no subarray
    {}
}

macro_rules! unless {
    ($condition:expr, $jump:expr) => {
        if !$condition {
            $jump
        }
    };
}

macro_rules! or_return {
    ($condition:expr) => {
        unless!($condition, return)
    };
}

macro_rules! or_break {
    ($condition:expr) => {
        unless!($condition, break)
    };
}

#[acc::offload]
fn return_in_a_macro(a: &mut [u32]) {
    #[acc::parallel]
    for i in 0..8 {
        or_return!(i < 4); //~ a macro here holds `return` or `?`
        a[i] = 0;
    }
}

#[acc::offload]
fn return_in_a_macro_in_a_block(n: u32) {
    #[acc::serial]
    {
        or_return!(n < 4); //~ a macro here holds `return` or `?`
    }
}

#[acc::offload]
fn break_in_a_macro(a: &mut [u32]) {
    #[acc::parallel]
    for i in 0..8 {
        or_break!(i < 4); //~ a macro here holds `break`
        a[i] = 0;
    }
}

#[acc::offload]
fn errors_of_types_come_with_those_of_rules(a: &mut [u32], name: String) {
    #[acc::parallel]
    for i in 0..8 {
        a[0] = i; //~ which is a race
        let _ = name.len(); //~ `String` cannot go to a device
    }
}

#[derive(acc::DeviceData)]
struct Plate {
    width: usize,
    heat: Vec<usize>,
}

impl Plate {
    fn row(&self, k: usize) -> usize {
        k / self.width
    }
}

#[acc::offload]
fn method_without_offload(plate: &mut Plate) {
    #[acc::parallel]
    for k in 0..8 {
        plate.heat[k] = plate.row(k); //~ it must know which fields this method reads
    }
}

fn main() {}
