//! `&self` methods in loops that write a field which the methods do not read.

use crate::common::{Setup, on_devices};
use crate::expect;
use std::ops::{Add, Mul};

mod mesh {
    #[derive(Clone, Debug, PartialEq, acc::DeviceData)]
    pub struct Grid<T> {
        pub nx: usize,
        pub data: Vec<T>,
    }

    impl<T: Copy> Grid<T> {
        #[acc::routine(seq)]
        pub fn index(&self, i: usize, j: usize) -> usize {
            j * self.width() + i
        }

        #[acc::routine(seq)]
        fn width(&self) -> usize {
            self.nx
        }

        #[acc::routine(seq)]
        pub fn height(&self) -> usize {
            self.data.len() / Self::width(self)
        }

        #[acc::routine(seq)]
        pub fn at(&self, i: usize, j: usize) -> T {
            self.data[self.index(i, j)]
        }
    }
}

use mesh::Grid;

#[derive(Clone, Debug, PartialEq, acc::DeviceData)]
struct Wave {
    speed: i64,
    weights: [i64; 2],
    u: Vec<i64>,
    flux: Vec<i64>,
    rows: Vec<Vec<i64>>,
    pairs: Vec<(i64, bool)>,
    old: Grid<i64>,
    new: Grid<i64>,
}

trait Source {
    fn source(&self, k: usize) -> i64;
}

trait Scale<T> {
    fn scale(&self, by: T) -> i64;
}

#[acc::offload]
impl Source for Wave {
    fn source(&self, k: usize) -> i64 {
        self.face(k) + 1
    }
}

impl Scale<i64> for Wave {
    #[acc::routine(seq)]
    fn scale(&self, by: i64) -> i64 {
        self.speed * by
    }
}

#[acc::offload]
impl Scale<bool> for Wave {
    fn scale(&self, by: bool) -> i64 {
        self.weights[usize::from(by)]
    }
}

#[acc::offload]
impl Wave {
    fn new() -> Self {
        let grid = Grid { nx: 8, data: (0..40).collect() };
        let (u, rows) = ((0..41).map(|k| k * k % 11).collect(), vec![vec![0; 3]; 40]);
        let (flux, pairs, old, new) = (vec![0; 40], vec![(0, false); 40], grid.clone(), grid);
        Self { speed: 3, weights: [2, 5], u, flux, rows, pairs, old, new }
    }

    fn face(&self, k: usize) -> i64 {
        let Self { speed, weights, .. } = self;
        debug_assert!(k < self.u.len(), "{k} is no face");
        let side = |side: usize| weights[side] * self.u[k + side];
        speed * (side(0) - side(1))
    }

    fn forced(&self, k: usize) -> i64 {
        self.source(k) + self.scale(2) + self.scale(true) + self.old.at(k % 8, k / 8)
    }

    fn sizes(&self, k: usize) -> i64 {
        (self.flux.len() + self.pairs.len() + self.rows.len() + self.rows[k].len() + self.new.height()) as i64
    }

    fn fluxes(&mut self) {
        #[acc::parallel]
        for k in 0..self.flux.len() {
            self.flux[k] = self.forced(k) + Self::face(self, k) * self.speed + self.source(k);
        }
    }

    fn faces(&mut self) {
        #[acc::kernels]
        for k in 0..self.flux.len() {
            self.flux[k] = self.face(k);
        }
        #[acc::serial]
        for k in 1..self.flux.len() {
            self.flux[k] = self.flux[k - 1] + self.face(k);
        }
        #[acc::kernels]
        {
            for k in 0..self.flux.len() {
                self.flux[k] += self.face(k);
            }
            for k in 0..self.rows.len() {
                self.rows[k][0] = self.face(k) + self.flux[k];
            }
        }
        #[acc::parallel]
        {
            #[acc::for_loop]
            for k in 0..self.rows.len() {
                self.rows[k][0] -= 2 * self.face(k);
            }
        }
    }

    fn expected_fluxes(&self) -> Vec<i64> {
        (0..40).map(|k| self.forced(k) + self.face(k) * self.speed + self.source(k)).collect()
    }
}

#[test]
fn a_method_may_call_others_and_those_of_traits() {
    expect("in parallel", || {
        let mut wave = Wave::new();
        wave.fluxes();
        assert_eq!(wave.flux, Wave::new().expected_fluxes());
    });
}

#[test]
fn every_construct_may_call_a_method() {
    expect("in parallel", || {
        let mut wave = Wave::new();
        wave.faces();
        assert!((0..40).all(|k| wave.rows[k][0] == (0..=k).map(|k| wave.face(k)).sum::<i64>()));
    });
}

#[test]
fn a_method_sees_the_lengths_of_written_vectors() {
    #[acc::offload]
    fn test() {
        let mut wave = Wave::new();
        #[acc::parallel]
        for k in 0..40 {
            wave.flux[k] = wave.sizes(k);
            wave.pairs[k] = (Wave::sizes(&wave, k), true);
            wave.rows[k][1] = wave.sizes(k);
            wave.new.data[k] = wave.sizes(k);
        }
        assert_eq!((wave.flux, wave.new.data), (vec![128; 40], vec![128; 40]));
        assert_eq!((wave.pairs, wave.rows), (vec![(128, true); 40], vec![vec![0, 128, 0]; 40]));
    }
    expect("in parallel", test);
}

#[test]
fn the_receiver_may_be_a_field_or_a_parameter() {
    #[acc::offload]
    fn flip<T: Copy + Add<Output = T> + Mul<Output = T> + Send + Sync + 'static>(from: &Grid<T>, to: &mut Grid<T>) {
        #[acc::parallel]
        for k in 0..to.height() * to.nx {
            let (i, j) = (k % to.nx, to.height() - 1 - k / to.nx);
            to.data[k] = from.at(i, j) * from.at(i, j) + from.at(0, 0);
        }
    }
    #[acc::offload]
    fn test() {
        let mut wave = Box::new(Wave::new());
        flip(&wave.old, &mut wave.new);
        assert!((0..40).all(|k| wave.new.at(k % 8, 4 - k / 8) == (k * k) as i64));
        #[acc::parallel]
        for k in 0..40 {
            let at = wave.new.index(k % 8, k / 8);
            wave.new.data[at] = wave.old.at(k % 8, k / 8) + wave.face(k);
        }
        assert!((0..40).all(|k| wave.new.data[k] == k as i64 + wave.face(k)));
    }
    expect("in parallel", test);
}

#[test]
fn a_method_reads_what_is_present() {
    #[acc::offload]
    fn test() {
        let (mut wave, mut expected) = (Wave::new(), Wave::new());
        #[acc::data(copy(wave), copy(wave.weights))]
        {
            #[acc::parallel]
            for k in 0..41 {
                wave.u[k] += wave.scale(k as i64);
            }
            #[acc::parallel]
            for k in 0..2 {
                wave.weights[k] = wave.old.at(k, 1) + wave.sizes(k);
            }
            wave.fluxes();
            #[acc::parallel(default(present))]
            for k in 0..40 {
                wave.pairs[k].0 = wave.sizes(k);
            }
        }
        (0..41).for_each(|k| expected.u[k] += 3 * k as i64);
        expected.weights = [136, 137];
        assert_eq!((wave.flux, wave.pairs), (expected.expected_fluxes(), vec![(128, false); 40]));
    }
    expect("in parallel", test);
}

#[test]
fn clauses_may_name_the_struct_or_its_fields() {
    #[acc::offload]
    fn test() {
        let (mut wave, mut total) = (Wave::new(), 0);
        #[acc::parallel(default(none), copy(wave))]
        for k in 0..40 {
            wave.flux[k] = wave.face(k);
        }
        #[acc::parallel(copyin(wave.u), copy(wave.flux), reduction(+: total))]
        for k in 0..40 {
            wave.flux[k] += wave.face(k);
            total += wave.face(k);
        }
        assert!((0..40).all(|k| wave.flux[k] == 2 * wave.face(k)));
        assert_eq!(2 * total, wave.flux.iter().sum::<i64>());
    }
    expect("in parallel", test);
}

#[test]
fn a_struct_without_vectors_may_be_the_receiver() {
    #[derive(Clone, Copy)]
    struct Table {
        from: [u32; 16],
        to: [u32; 16],
    }
    #[acc::offload]
    impl Table {
        fn twice(&self, k: usize) -> u32 {
            2 * self.from[k]
        }
    }
    #[acc::offload]
    fn test() {
        let mut table = Table { from: [1; 16], to: [0; 16] };
        #[acc::data(copy(table))]
        {
            #[acc::parallel]
            for k in 0..16 {
                table.from[k] = k as u32;
            }
            #[acc::parallel]
            for k in 0..16 {
                table.to[k] = table.twice(k);
            }
        }
        #[acc::parallel(copy(table))]
        for k in 0..16 {
            table.to[k] += table.twice(k);
        }
        assert_eq!(table.to, std::array::from_fn(|k| 4 * k as u32));
    }
    expect("in parallel", test);
}

#[test]
fn vectors_that_no_method_reads_stay_on_the_host() {
    let outputs = Setup::own_memory().env("ACC_NOTIFY", "2").outputs(|| Wave::new().fluxes());
    for (_, errors) in outputs {
        assert_eq!(errors.lines().filter(|line| line.contains("upload")).count(), 3, "{errors}");
    }
}

/// Nothing here has a directive, and a recorder must break none of it.
#[acc::offload]
#[forbid(unused, non_snake_case)]
mod unrelated {
    use std::fmt::{self, Debug, Display};

    #[repr(C, packed)]
    pub struct Packed(pub u8, pub f64);

    impl Packed {
        pub fn root(&self) -> f64 {
            self.1.sqrt() + f64::from(self.0)
        }
    }

    pub struct Tail<T: ?Sized>(pub u8, pub T);

    impl<T: ?Sized + Debug> Tail<T> {
        pub fn r#type(&self) -> String {
            #[cfg(any())]
            let _ = self.missing;
            format!("{}", self.0)
        }

        pub fn shown(&self) -> String {
            struct Inner(u8);
            impl Inner {
                fn get(&self) -> u8 {
                    self.0
                }
            }
            let tail = &self.1;
            format!("{tail:?}{}", Inner(1).get()) + &self.r#type()
        }
    }

    impl Debug for Packed {
        fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
            Display::fmt(self, to)
        }
    }

    impl Display for Packed {
        fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(to, "{}", self.root())
        }
    }

    pub trait Named<T> {
        fn name(&self, _: T) -> String;
    }

    impl<T> Named<T> for Packed {
        fn name(&self, _: T) -> String {
            self.to_string()
        }
    }

    impl<T: Debug> Named<u8> for &T {
        fn name(&self, _: u8) -> String {
            format!("{self:?}")
        }
    }

    #[acc::offload]
    pub mod nested {
        #[acc::offload]
        impl super::Packed {
            #[acc::offload]
            pub fn one(&self) -> u8 {
                self.0
            }

            pub fn two(&self) -> u8 {
                self.one() + self._three()
            }

            fn _three(&self) -> u8 {
                self.one()
            }
        }
    }
}

#[test]
fn recorders_break_no_other_code() {
    use unrelated::{Named, Packed, Tail};
    on_devices(&["host"], || {
        assert_eq!((Packed(1, 4.0).name(()), Packed(1, 4.0).two()), ("3".into(), 2));
        assert_eq!(Tail::<[u8]>::shown(&Tail(2, [3])), "[3]12");
    });
}
