//! Loops that write a type of the user's through its `IndexMut`.

use crate::serial_tests;
use num_complex::Complex64;
use types::*;

#[acc::offload]
mod types {
    use std::ops::{Index, IndexMut};

    #[derive(Clone, Debug, PartialEq, acc::DeviceData)]
    pub struct Grid<T> {
        pub nx: usize,
        pub ny: usize,
        pub scale: f64,
        pub data: Vec<T>,
    }

    impl<T> Grid<T> {
        pub fn new(nx: usize, ny: usize, value: impl Fn(usize) -> T) -> Self {
            Self { nx, ny, scale: 0.5, data: (0..nx * ny).map(value).collect() }
        }

        fn check(&self, i: usize, j: usize) {
            assert!(i < self.nx && j < self.rows(), "outside the grid");
        }

        fn offset(&self, i: usize, j: usize) -> usize {
            j * self.nx + i
        }

        pub fn rows(&self) -> usize {
            self.data.len() / self.nx
        }

        pub fn corner(&self) -> &T {
            &self.data[0]
        }
    }

    impl<T> Index<(usize, usize)> for Grid<T> {
        type Output = T;

        fn index(&self, (i, j): (usize, usize)) -> &T {
            debug_assert!(i < self.nx);
            &self.data[self.offset(i, j)]
        }
    }

    impl<T> IndexMut<(usize, usize)> for Grid<T> {
        fn index_mut(&mut self, at: (usize, usize)) -> &mut Self::Output {
            self.check(at.0, at.1);
            let k = self.offset(at.0, at.1);
            self.data.get_mut(k).expect("it was checked")
        }
    }

    impl<T> Index<usize> for Grid<T> {
        type Output = [T];

        fn index(&self, row: usize) -> &[T] {
            &self.data[row * self.nx..(row + 1) * self.nx]
        }
    }

    impl<T> IndexMut<usize> for Grid<T> {
        fn index_mut(&mut self, row: usize) -> &mut [T] {
            let start = row * self.nx;
            &mut self.data[start..][..self.nx]
        }
    }

    #[derive(Clone, Copy)]
    pub struct Point(pub isize, pub isize);

    impl<T> Index<Point> for Grid<T> {
        type Output = T;

        fn index(&self, Point(i, j): Point) -> &T {
            &self[(i.rem_euclid(self.nx as isize) as usize, j.rem_euclid(self.ny as isize) as usize)]
        }
    }

    impl<T> IndexMut<Point> for Grid<T> {
        fn index_mut(&mut self, Point(i, j): Point) -> &mut T {
            let (nx, ny) = (self.nx as isize, self.ny as isize);
            self.index_mut((i.rem_euclid(nx) as usize, j.rem_euclid(ny) as usize))
        }
    }

    #[derive(Clone, Debug, PartialEq, acc::DeviceData)]
    pub struct Rows(pub Vec<Vec<(f32, u8)>>);

    impl Index<usize> for Rows {
        type Output = Vec<(f32, u8)>;

        fn index(&self, row: usize) -> &Self::Output {
            &self.0[row]
        }
    }

    impl IndexMut<usize> for Rows {
        fn index_mut(&mut self, row: usize) -> &mut Self::Output {
            &mut self.0[row]
        }
    }

    impl Index<[usize; 2]> for Rows {
        type Output = (f32, u8);

        fn index(&self, [row, column]: [usize; 2]) -> &(f32, u8) {
            &self.0[row][column]
        }
    }

    impl IndexMut<[usize; 2]> for Rows {
        fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut (f32, u8) {
            &mut self.0[row][column]
        }
    }

    /// Keeps the lower triangle.
    #[derive(Clone, Debug, PartialEq, acc::DeviceData)]
    pub struct Symmetric(pub Box<[[i32; 3]]>);

    impl Index<(usize, usize)> for Symmetric {
        type Output = [i32; 3];

        fn index(&self, (i, j): (usize, usize)) -> &[i32; 3] {
            if j > i { &self[(j, i)] } else { &self.0[i * (i + 1) / 2 + j] }
        }
    }

    impl IndexMut<(usize, usize)> for Symmetric {
        fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut [i32; 3] {
            if j > i {
                return &mut self.0[j * (j + 1) / 2 + i];
            }
            &mut self.0[i * (i + 1) / 2 + j]
        }
    }

    /// Its first element says where the others start.
    #[derive(Clone, Debug, PartialEq, acc::DeviceData)]
    pub struct Headed(pub Vec<usize>);

    impl Index<usize> for Headed {
        type Output = usize;

        fn index(&self, k: usize) -> &usize {
            &self.0[self.0[0] + k]
        }
    }

    impl IndexMut<usize> for Headed {
        fn index_mut(&mut self, k: usize) -> &mut usize {
            let start = self.0[0];
            &mut self.0[start + k]
        }
    }

    /// No loop can write through these, and they must compile all the same.
    #[derive(Default)]
    pub struct Growing {
        pub values: Vec<u8>,
        pub writes: usize,
        pub names: std::collections::HashMap<char, u8>,
    }

    impl Growing {
        fn reach(&mut self, k: usize) -> usize {
            self.values.resize(self.values.len().max(k + 1), 0);
            k
        }
    }

    impl Index<usize> for Growing {
        type Output = u8;

        fn index(&self, k: usize) -> &u8 {
            self.values.get(k).unwrap_or(&0)
        }
    }

    impl IndexMut<usize> for Growing {
        fn index_mut(&mut self, k: usize) -> &mut u8 {
            let k = self.reach(k);
            &mut self.values[k]
        }
    }

    impl Index<char> for Growing {
        type Output = u8;

        fn index(&self, name: char) -> &u8 {
            &self.names[&name]
        }
    }

    impl IndexMut<char> for Growing {
        fn index_mut(&mut self, name: char) -> &mut u8 {
            self.writes += 1;
            self.names.entry(name).or_default()
        }
    }
}

trait First {
    #[allow(dead_code, reason = "it is hidden")]
    fn first(&self) -> f64;
}

#[acc::offload]
impl First for Grid<Complex64> {
    fn first(&self) -> f64 {
        self.scale
    }
}

impl Grid<Complex64> {
    fn first(&self) -> Complex64 {
        self.data[0]
    }
}

fn grid() -> Grid<Complex64> {
    Grid::new(11, 8, |k| Complex64::new((k * k % 23) as f64 + 1.0, (k % 5) as f64))
}

fn rows() -> Rows {
    Rows((0..9).map(|row| (0..9).map(|column| ((row * 9 + column) as f32, 0)).collect()).collect())
}

serial_tests! { "in parallel":
    elements_read_and_written { let (mut g, old) = (grid(), grid()); }
    [parallel(collapse(2))] { for j in 1..7 { for i in 1..10 { g[(i, j)] = g[(i, j)] + old[(i - 1, j)] * g[(i, 0)]; } } } g;

    numbers { let mut g = Grid::new(11, 8, |k| k as f32); }
    [parallel] { for j in 0..8 { for i in 1..11 { g[(i, j)] += g[(i - 1, j)]; } } } g;

    sizes_and_fields_of_the_grid_itself { let mut g = grid(); }
    [parallel] { for j in 0..g.ny { for i in 0..g.nx { g[(i, j)] = g[(i, j)] * g.scale + g.data.len() as f64; } } } g;

    a_method_of_the_grid_itself { let mut g = grid(); }
    [parallel] { for i in 0..g.nx { for j in 1..g.rows() { g[(i, j)] = g[(i, j - 1)] * 2.0; } } } g;

    through_a_reference { let mut owner = grid(); let g = &mut owner; }
    [parallel] { for j in 0..g.ny { let last = g.nx - 1; g[(last, j)] = g[(1, j)]; } } owner;

    rows_by_two_subscripts { let mut g = grid(); }
    [parallel(collapse(2))] { for j in 0..8 { for i in 0..11 { g[j][i] *= i as f64; } } } g;

    whole_rows { let mut g = grid(); }
    [parallel] { for j in 0..8 { g[j].reverse(); for value in g[j].iter_mut() { *value *= j as f64; } } } g;

    elimination_by_rows { let (mut g, k) = (grid(), 2); }
    [parallel] { for i in k + 1..8 {
        let factor = g[i][k] / g[k][k];
        for j in k..11 { g[i][j] = g[i][j] - factor * g[k][j]; }
    } } g;

    red_points { let mut g = grid(); }
    [parallel] { for j in 1..7 { for i in (1 + j % 2..10).step_by(2) { g[(i, j)] = g[(i, j - 1)] + g[(i + 1, j)]; } } } g;

    an_index_that_passes_on { let mut g = grid(); }
    [parallel(collapse(2))] { for j in 0..8 { for i in 0..11 { g[Point(i - 3, j + 2)] *= i as f64; } } } g;

    in_one_thread { let mut g = grid(); }
    [serial] { for j in 1..g.ny { g[(0, j)] = g[(0, j - 1)] + g.corner(); } } g;

    elimination_under_kernels { let mut g = grid(); }
    [kernels] { for k in 0..3 { for i in k + 1..8 { for j in k + 1..8 { g[(i, j)] = g[(i, j)] - g[(i, k)] * g[(k, j)]; } } } } g;

    lanes_of_one_gang { let mut g = grid(); }
    [parallel(vector, num_gangs(1))] { for i in 0..11 { g[2][i] *= 2.0; } } g;

    vectors_as_rows { let mut m = rows(); }
    [parallel] { for i in 0..9 { for j in 1..m[i].len() { m[i][j].0 += m[i][j - 1].0; } } } m;

    vectors_behind_one_subscript { let mut m = rows(); }
    [parallel] { for j in 0..9 { for i in 1..9 { m[[i, j]] = (m[[i - 1, j]].0 * 2.0, j as u8); } } } m;

    a_triangle { let mut m = Symmetric(vec![[1, 2, 3]; 28].into()); }
    [parallel] { for i in 0..7 { for j in 0..=i { m[(j, i)][1] += m[(i, j)][2] * i as i32; } } } m;
}

serial_tests! { "in order":
    both_halves_of_a_triangle { let mut m = Symmetric(vec![[1, 2, 3]; 28].into()); }
    [parallel] { for i in 0..7 { for j in 0..7 { m[(i, j)][0] = m[(i, j)][0] * 3 + i as i32; } } } m;

    an_index_that_reads_the_elements { let mut h = Headed(vec![1; 20]); }
    [parallel] { for k in 0..19 { h[k] += k; } } h;

    a_method_that_reads_the_elements { let mut g = grid(); }
    [parallel] { for j in 0..8 { g[(0, j)] = g.corner() * 2.0; } } g;

    a_method_that_hides_one_of_a_trait { let mut g = grid(); }
    [parallel] { for j in 0..8 { g[(0, j)] = g.first() * 2.0; } } g;

    the_vector_read_beside_the_index { let mut g = grid(); }
    [parallel] { for j in 1..8 { g[(0, j)] = g.data[(j - 1) * 11] * 2.0; } } g;
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Body(f64);

impl Body {
    fn kick(&mut self, by: f64) {
        self.0 += by;
    }
}

#[derive(acc::DeviceData)]
struct World {
    field: Grid<f64>,
    bodies: Vec<Body>,
    old: Vec<u8>,
    new: Vec<u8>,
    gravity: f64,
}

#[acc::offload]
impl World {
    fn pull(&self, k: usize) -> f64 {
        self.gravity * k as f64
    }

    fn pair(&self, k: usize) -> std::ops::Range<usize> {
        2 * k..2 * k + 2
    }

    fn step(&mut self) {
        #[acc::parallel]
        for j in 0..self.field.ny {
            for i in 0..self.field.nx {
                self.field[(i, j)] += self.pull(j);
            }
        }
        #[acc::parallel]
        for k in 0..self.bodies.len() {
            let pull = self.pull(k);
            self.bodies[k].kick(pull);
        }
        #[acc::parallel]
        for k in 0..2 {
            let pair = self.pair(k);
            self.new[pair.clone()].copy_from_slice(&self.old[pair]);
        }
    }
}

#[test]
fn a_struct_of_grids_calls_its_own_methods() {
    crate::expect("in parallel", || {
        let (field, bodies) = (Grid::new(2, 2, |_| 1.0), vec![Body(1.0); 2]);
        let mut world = World { field, bodies, old: vec![1, 2, 3, 4], new: vec![0; 4], gravity: 2.0 };
        world.step();
        assert_eq!(world.field.data, [1.0, 1.0, 3.0, 3.0]);
        assert_eq!((world.bodies, world.new), (vec![Body(1.0), Body(3.0)], world.old));
    });
}

#[test]
fn an_index_that_changes_its_type_still_serves_serial_code() {
    let mut growing = Growing::default();
    (growing[3], growing['a']) = (7, 9);
    assert_eq!((growing[3], growing[9], growing['a'], growing.writes), (7, 0, 9, 1));
}
