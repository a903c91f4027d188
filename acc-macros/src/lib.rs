//! The directives of `acc`: parse, check, analyse, expand. Use them through that crate.

// The examples need `acc`, which depends on this crate, so `tests/manual` there runs them.
#![cfg(not(doctest))]

mod analyse;
mod driver;
mod expand;
mod ir;
mod lower;
mod report;
mod resolve;
mod side;
mod syntax;
mod tokens;

use proc_macro::TokenStream;
use proc_macro2::Span;

use driver::{offload, standalone};
use expand::data;
use syntax::{Directive, Errors, Kind};

/// Expands the directives inside a function, an `impl`, a trait or an inline `mod`.
///
/// Stable Rust expands no attribute on a loop or block, so every function with a construct needs this.
/// It finds directives that are written with the crate's name, outside the arguments of macros.
///
/// ```rust
/// #[acc::offload]
/// fn double(a: &mut [f32]) {
///     #[acc::parallel]
///     for x in a.iter_mut() {
///         *x *= 2.0;
///     }
/// }
/// ```
#[proc_macro_attribute]
pub fn offload(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut expanded = offload::expand(item.into(), None);
    if !arguments.is_empty() {
        let message =
            "`offload` takes no clauses\nhelp: put them on a directive inside, such as `#[acc::parallel(..)]`";
        expanded
            .extend(syn::Error::new_spanned(proc_macro2::TokenStream::from(arguments), message).into_compile_error());
    }
    expanded.into()
}

/// Makes a function callable from compute constructs of any crate, and says which levels its loops may use (2.15).
///
/// It takes one of `gang`, `worker`, `vector` and `seq`, and `nohost`, `bind` and `fastmath`. It needs no `offload`.
///
/// Its `for_loop`s are divided among the threads of that level and below. The host can call it too. A `gang` routine
/// cannot take `&mut`, and writes through `acc::Shared`. A plain function of the kernel's own crate needs no directive.
///
/// ```rust
/// #[acc::routine(vector)]
/// fn add(to: &mut [f32], from: &[f32]) {
///     #[acc::for_loop]
///     for i in 0..to.len() {
///         to[i] += from[i];
///     }
/// }
///
/// #[acc::offload]
/// fn main() {
///     let (mut matrix, step) = (vec![1.0; 4 * 8], [2.0; 8]);
///     #[acc::parallel(gang)]
///     for row in matrix.chunks_mut(8) {
///         add(row, &step);
///     }
///     assert_eq!(matrix, [3.0; 32]);
/// }
/// ```
#[proc_macro_attribute]
pub fn routine(clauses: TokenStream, item: TokenStream) -> TokenStream {
    offload::expand(item.into(), Some(clauses.into())).into()
}

macro_rules! constructs {
    ($($(#[$doc:meta])* $name:ident = $kind:ident;)*) => {$(
        $(#[$doc])*
        #[proc_macro_attribute]
        pub fn $name(clauses: TokenStream, target: TokenStream) -> TokenStream {
            standalone::expand(Kind::$kind, clauses.into(), target.into()).into()
        }
    )*};
}

constructs! {
    /// Runs a block in every gang, or divides a `for` loop among gangs, workers and lanes (2.5.1, 2.11).
    ///
    /// Arrays are copied to the device and back unless they are present, and scalars are `firstprivate`. Iterations that
    /// are seen to conflict are a compile error.
    ///
    /// | Clauses | Meaning |
    /// |---|---|
    /// | `copy`, `copyin`, `copyout`, `create`, `present`, `no_create`, `deviceptr`, `attach`, `default` | As on [`macro@data`]. |
    /// | `reduction(op: x)` | Combines copies of a scalar or array with `+`, `*`, `min`, `max`, `&`, `\|`, `^`, `&&` or `\|\|`. |
    /// | `private`, `firstprivate` | A copy for each gang. |
    /// | `num_gangs`, `num_workers`, `vector_length` | The geometry. |
    /// | `async`, `wait` | The queue to run on, and those to wait for. |
    /// | `if`, `self` | When to run on the host instead. |
    /// | `device_type` | The devices that the following clauses are for. |
    /// | `fastmath` | Allows fused and approximate operations. |
    /// | On a loop, those of [`macro@for_loop`] | |
    ///
    /// ```rust
    /// let (x, mut sum) = (vec![0.5; 1000], 0.0);
    /// #[acc::parallel(copyin(x), reduction(+: sum))]
    /// for i in 0..x.len() {
    ///     sum += x[i];
    /// }
    /// assert_eq!(sum, 500.0);
    /// ```
    parallel = Parallel;
    /// Runs a block or loop in order on the device (2.5.2).
    ///
    /// Use it for a little work on present data, which then need not travel to the host. It takes the clauses of
    /// [`macro@parallel`] but for the geometry.
    ///
    /// ```rust
    /// let mut a = vec![1; 10];
    /// #[acc::serial]
    /// for i in 1..a.len() {
    ///     a[i] += a[i - 1];
    /// }
    /// assert_eq!(a[9], 10);
    /// ```
    serial = Serial;
    /// Runs a block or loop on the device, in parallel where that is proved to give the serial result (2.5.3).
    ///
    /// It finds reductions by itself, and copies scalars back. It takes the clauses of [`macro@parallel`], but `private`
    /// and `reduction` only on a loop, and no `firstprivate`. `ACC_INFO=1 cargo build` tells what became of each loop.
    ///
    /// ```rust
    /// let (mut a, mut sum) = (vec![0; 100], 0);
    /// #[acc::kernels]
    /// {
    ///     for i in 0..100 {
    ///         a[i] = i;
    ///     }
    ///     for i in 0..100 {
    ///         sum += a[99 - i];
    ///     }
    /// }
    /// assert_eq!(sum, 4950);
    /// ```
    kernels = Kernels;
    /// Divides a `for` loop in a compute construct or routine among gangs, workers or lanes (2.9).
    ///
    /// The loop runs over a range, or over `iter`, `iter_mut`, `chunks` or `windows` of an array, with `zip`,
    /// `enumerate`, `rev`, `step_by`, `skip`, `take` and `copied`.
    ///
    /// | Clauses | Meaning |
    /// |---|---|
    /// | `gang`, `worker`, `vector` | The levels, from the outside in. Without any it takes those that are free. |
    /// | `seq`, `auto`, `independent` | In order; in parallel if that is proved right; in parallel. |
    /// | `collapse(n)`, `tile(sizes)` | Divides a nest as one loop, or in tiles. |
    /// | `private`, `reduction` | A copy for each thread of the loop. |
    /// | `device_type`, `fastmath`, `unroll(n)` | Tuning. |
    /// | `unsafe(independent)` | Skips the check that iterations keep apart. |
    ///
    /// # Safety
    ///
    /// With `unsafe(independent)`, no iteration may use an element that another writes.
    ///
    /// ```rust
    /// let (matrix, mut sums) = (vec![1; 4 * 50], [0; 4]);
    /// #[acc::parallel(gang)]
    /// for row in 0..4 {
    ///     let mut sum = 0;
    ///     #[acc::for_loop(vector, reduction(+: sum))]
    ///     for column in 0..50 {
    ///         sum += matrix[row * 50 + column];
    ///     }
    ///     sums[row] = sum;
    /// }
    /// assert_eq!(sums, [50; 4]);
    /// ```
    for_loop = Loop;
    /// The standard's name for [`macro@for_loop`].
    r#loop = Loop;
    /// Keeps data on the device for the length of a block or loop (2.6.5).
    ///
    /// A clause names variables, fields or subarrays such as `a[from..to]`. Data that is present already is not copied.
    /// It also takes `if`, `async`, `wait` and `device_type`.
    ///
    /// | Clauses | Meaning |
    /// |---|---|
    /// | `copy`, `copyin`, `copyout`, `create` | Copies both ways, at the start, at the end, or never. |
    /// | `present`, `no_create` | Uses data that is present; `present` panics if it is not. |
    /// | `deviceptr`, `attach` | Names device memory, or a vector inside a struct. |
    /// | `default(none)`, `default(present)` | What the constructs inside do with data in no clause. |
    ///
    /// ```rust
    /// let mut a = vec![1.0; 100];
    /// #[acc::data(copy(a))]
    /// for _ in 0..3 {
    ///     #[acc::parallel]
    ///     for i in 0..a.len() {
    ///         a[i] *= 2.0;
    ///     }
    /// }
    /// assert_eq!(a[0], 8.0);
    /// ```
    data = Data;
    /// Gives a block the device addresses of data, for other GPU libraries (2.8).
    ///
    /// In the body, each variable of `use_device` is an `acc::DevicePtr`. It also takes `if` and `if_present`.
    ///
    /// ```rust
    /// let a = vec![0.0f32; 100];
    /// #[acc::data(copyin(a))]
    /// {
    ///     let expected = acc::deviceptr(&a);
    ///     #[acc::host_data(use_device(a))]
    ///     {
    ///         assert_eq!(Some(a), expected);
    ///     }
    /// }
    /// ```
    host_data = HostData;
    /// Reads, writes or updates one number in one indivisible step (2.12).
    ///
    /// | Form | Statement |
    /// |---|---|
    /// | `update`, the default | `x += e`, `x = e - x`, `x = x.max(e)` and the like |
    /// | `read`, `write` | `v = x`, `x = e` |
    /// | `capture` | `{ v = x; x += e; }`, `{ x += e; v = x; }`, `{ v = x; x = e; }` |
    ///
    /// ```rust
    /// let mut bins = [0; 4];
    /// #[acc::parallel]
    /// for i in 0..100 {
    ///     #[acc::atomic]
    ///     bins[i * i % 4] += 1;
    /// }
    /// assert_eq!(bins, [50, 50, 0, 0]);
    /// ```
    atomic = Atomic;
}

macro_rules! executables {
    ($($(#[$doc:meta])* $name:ident = $kind:ident;)*) => {$(
        $(#[$doc])*
        #[proc_macro]
        pub fn $name(clauses: TokenStream) -> TokenStream {
            executable(Kind::$kind, clauses.into()).into()
        }
    )*};
}

executables! {
    /// Makes data present until a matching [`exit_data!`] (2.6.6).
    ///
    /// It takes `copyin`, `create`, `attach`, `if`, `async` and `wait`. Data that is dropped while present leaves a stale
    /// mapping; `acc::Present` cannot, so prefer that.
    ///
    /// ```rust
    /// let mut a = vec![1; 100];
    /// acc::enter_data!(copyin(a));
    /// assert!(acc::is_present(&a));
    /// acc::exit_data!(copyout(a));
    /// ```
    enter_data = EnterData;
    /// Ends what [`enter_data!`] began, and copies the data out or drops it (2.6.6).
    ///
    /// It takes `copyout`, `delete`, `detach`, `if`, `async` and `wait`. Lifetimes are counted, and only the last to end
    /// copies; `finalize` ends all that [`enter_data!`] began.
    exit_data = ExitData;
    /// Copies present data between host and device (2.14.4).
    ///
    /// `self` or `host` names what the host gets, and `device` what the device gets. It also takes `if`, `if_present`,
    /// `async`, `wait` and `device_type`.
    ///
    /// ```rust
    /// let mut a = vec![0; 100];
    /// #[acc::data(create(a))]
    /// {
    ///     #[acc::parallel]
    ///     for i in 0..100 {
    ///         a[i] = i;
    ///     }
    ///     acc::update!(self(a[90..]));
    ///     assert_eq!(a[99], 99);
    /// }
    /// ```
    update = Update;
    /// Waits for async queues, or makes one wait for others (2.16.3).
    ///
    /// `wait!()` waits for all queues, and `wait!(1, 2)` for those. `wait!(1, async(2))` makes queue 2 wait for queue 1,
    /// and returns at once. `wait!(devnum: 1: queues: 2)` names another device's queue.
    ///
    /// ```rust
    /// let mut a = vec![1; 100];
    /// #[acc::parallel(async(1))]
    /// for i in 0..100 {
    ///     a[i] += 1;
    /// }
    /// acc::wait!(1);
    /// assert_eq!(a, [2; 100]);
    /// ```
    wait = Wait;
    /// Names the elements that the iterations of a loop should find in the GPU's shared memory (2.10).
    ///
    /// It stands at the top of the loop's body. It is a hint, and changes no result.
    ///
    /// ```rust
    /// let (a, mut sums) = (vec![1; 100], vec![0; 100]);
    /// #[acc::parallel]
    /// for i in 1..99 {
    ///     acc::cache!(a[i - 1..i + 2]);
    ///     sums[i] = a[i - 1] + a[i] + a[i + 1];
    /// }
    /// assert_eq!(sums[1..99], [3; 98]);
    /// ```
    cache = Cache;
    /// Connects to a device ahead of its first use (2.14.1).
    ///
    /// That keeps the cost out of a timing. It takes `device_type`, `device_num` and `if`, and panics where the function
    /// `acc::init` returns an error.
    init = Init;
    /// Disconnects from a device and frees its memory (2.14.2).
    ///
    /// Present data is dropped without being copied. It takes `device_type`, `device_num` and `if`.
    shutdown = Shutdown;
    /// Chooses this thread's device or default queue (2.14.3).
    ///
    /// It takes `device_type`, `device_num`, `default_async` and `if`.
    ///
    /// ```rust
    /// acc::set!(device_type(discrete), device_num(0));
    /// assert_eq!(acc::get_device_type(), acc::DeviceType::Discrete);
    /// ```
    set = Set;
}

fn executable(kind: Kind, clauses: proc_macro2::TokenStream) -> proc_macro2::TokenStream {
    let mut errors = Errors::default();
    let directive = Directive::parse(kind, false, Span::call_site(), clauses, &mut errors);
    let block = if kind == Kind::Cache {
        errors.error(directive.span, "`cache!` belongs in a loop of a compute construct (2.10)\nhelp: move it there");
        None
    } else {
        Some(data::expand_executable(&directive, "", &mut errors))
    };
    let errors = errors.into_tokens();
    quote::quote!({ #errors #block })
}

/// Gives a static a copy on each device (2.13). In a function under [`macro@offload`], `acc::declare!(..)` keeps
/// data present for the rest of the block.
///
/// On a static it takes `create`, `copyin`, `deviceptr`, `device_resident` or `link`. A static that changes is an
/// `acc::Global`.
///
/// ```rust
/// #[acc::declare(create)]
/// static GAIN: acc::Global<f32> = acc::Global::new(1.0);
///
/// #[acc::offload]
/// fn main() {
///     let mut a = vec![3.0; 10];
///     GAIN.set(2.0);
///     acc::update!(device(GAIN));
///     #[acc::parallel]
///     for i in 0..10 {
///         a[i] *= GAIN.get();
///     }
///     assert_eq!(a, [6.0; 10]);
/// }
/// ```
#[proc_macro_attribute]
pub fn declare(clauses: TokenStream, item: TokenStream) -> TokenStream {
    data::expand_static(clauses.into(), item.into()).into()
}

/// Lets a struct that holds vectors go to a device, where its `&self` methods work.
///
/// A data clause on the struct applies to each of its vectors. A struct that is `Copy` needs no derive.
///
/// ```rust
/// #[derive(acc::DeviceData)]
/// struct Grid {
///     width: usize,
///     cells: Vec<f64>,
/// }
///
/// impl Grid {
///     fn at(&self, row: usize, column: usize) -> f64 {
///         self.cells[row * self.width + column]
///     }
/// }
///
/// #[acc::offload]
/// fn main() {
///     let (grid, mut trace) = (Grid { width: 4, cells: vec![1.0; 16] }, 0.0);
///     #[acc::parallel(copyin(grid), reduction(+: trace))]
///     for i in 0..4 {
///         trace += grid.at(i, i);
///     }
///     assert_eq!(trace, 4.0);
/// }
/// ```
#[proc_macro_derive(DeviceData)]
pub fn derive_device_data(item: TokenStream) -> TokenStream {
    data::expand_derive(item.into()).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn kernel_pass(input: TokenStream) -> TokenStream {
    #[cfg(feature = "nvidia")]
    return driver::pass::expand(input.into()).into();
    #[cfg(not(feature = "nvidia"))]
    {
        drop(input);
        TokenStream::new()
    }
}
