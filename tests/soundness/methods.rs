//! Methods that read the field which their loop writes, some of them behind the recorder's back.

use crate::common::{DEVICES, Setup, on_every_device, panic_message};
use std::ops::Deref;

const N: usize = 300;

#[derive(Clone, acc::DeviceData)]
struct Chain {
    step: u64,
    inline: [u64; 8],
    links: Vec<u64>,
}

fn chain() -> Chain {
    Chain { step: 1, inline: [0; 8], links: vec![0; N] }
}

fn peek(chain: &Chain, k: usize) -> u64 {
    chain.links[k - 1] + 1
}

macro_rules! before {
    ($chain:expr, $k:expr) => {
        $chain.links[$k - 1] + 1
    };
}

impl Chain {
    fn unrecorded(&self, k: usize) -> u64 {
        self.links[k - 1] + self.step
    }

    fn namesake(&self, k: usize) -> u64 {
        self.unrecorded(k)
    }

    fn decoy(&self, k: usize) -> u64 {
        self.unrecorded(k)
    }
}

trait Namesakes {
    fn namesake(&self, k: usize) -> u64;
    fn decoy(&self, k: usize) -> u64;
}

#[acc::offload]
impl Namesakes for Chain {
    fn namesake(&self, k: usize) -> u64 {
        self.namesake(k)
    }

    fn decoy(&self, _: usize) -> u64 {
        self.links.len() as u64
    }
}

#[acc::offload]
impl Chain {
    fn directly(&self, k: usize) -> u64 {
        self.links[k - 1] + self.step
    }

    fn by_recursion(&self, k: usize) -> u64 {
        if k >= N { self.by_recursion(k - N) } else { self.directly(k) }
    }

    fn by_function(&self, k: usize) -> u64 {
        peek(self, k)
    }

    fn by_macro(&self, k: usize) -> u64 {
        before!(self, k)
    }

    fn by_alias(&self, k: usize) -> u64 {
        let Self { links, .. } = self;
        links[k - 1] + 1
    }

    fn by_callee(&self, k: usize) -> u64 {
        self.unrecorded(k)
    }

    fn by_iterator(&self, k: usize) -> u64 {
        self.links.iter().copied().nth(k - 1).map_or(0, |link| link + 1)
    }

    fn inline_before(&self, k: usize) -> u64 {
        self.inline[k - 1] + 1
    }
}

macro_rules! in_order {
    ($($method:ident)*) => {$(
        #[test]
        fn $method() {
            #[acc::offload]
            fn test() {
                let mut chain = chain();
                for _ in 0..2 {
                    #[acc::parallel]
                    for k in 1..N {
                        chain.links[k] = chain.$method(k);
                    }
                    assert!(chain.links.iter().copied().eq(0..N as u64));
                }
            }
            for (_, errors) in Setup::on(DEVICES).outputs(test) {
                assert_eq!(errors.matches("runs in order, since `chain.links`").count(), 1, "{errors}");
                assert!(errors.contains(concat!("the method `", stringify!($method))), "{errors}");
            }
        }
    )*};
}

in_order!(directly by_recursion by_function by_macro by_alias by_callee by_iterator namesake);

#[test]
fn a_loop_in_order_fails_the_check() {
    #[acc::offload]
    fn test() {
        let mut chain = chain();
        let message = panic_message(|| {
            #[acc::parallel]
            for k in 1..N {
                chain.links[k] = chain.directly(k);
            }
        });
        assert!(message.contains("a race on `chain.links`"), "{message}");
    }
    Setup::on(&["discrete"]).env("ACC_CHECK", "1").run(test);
}

#[test]
fn a_wrong_recorder_does_not_lead_to_the_written_elements() {
    #[acc::offload]
    fn test() {
        let mut chain = chain();
        assert_eq!(Namesakes::decoy(&chain, 0), Namesakes::namesake(&chain, 1) + 299);
        #[acc::parallel]
        for k in 1..N {
            chain.links[k] = chain.decoy(k);
        }
        assert_eq!(chain.links[1..], [1; N - 1]);
    }
    Setup::on(&["host", "discrete"]).run(test);
}

#[test]
fn a_method_reads_a_written_array_within_the_struct() {
    #[acc::offload]
    fn test() {
        let mut chain = chain();
        let message = panic_message(|| {
            #[acc::parallel]
            for k in 1..8 {
                chain.inline[k] = chain.inline_before(k);
            }
        });
        assert!(message.contains("may read `chain.inline`, which this construct writes"), "{message}");
    }
    on_every_device(test);
}

#[test]
fn a_deref_leads_to_the_written_field() {
    #[derive(acc::DeviceData)]
    struct First(Vec<Chain>);
    impl Deref for First {
        type Target = Chain;
        fn deref(&self) -> &Chain {
            &self.0[0]
        }
    }
    impl std::ops::DerefMut for First {
        fn deref_mut(&mut self) -> &mut Chain {
            &mut self.0[0]
        }
    }
    #[acc::offload]
    impl First {
        fn before(&self, k: usize) -> u64 {
            self.links[k - 1]
        }
    }
    #[acc::offload]
    fn test() {
        let mut first = First(vec![chain()]);
        let message = panic_message(|| {
            #[acc::parallel]
            for k in 1..N {
                first.links[k] = first.before(k);
            }
        });
        assert!(message.contains("a `Deref` leads from `first` to `first.links`"), "{message}");
    }
    on_every_device(test);
}

crate::refused::attempts! {
    the_header_frees_what_a_method_reads: "E0502" {
        #[derive(acc::DeviceData)]
        struct Two { from: Vec<u64>, to: Vec<u64> }
        impl Two {
            fn at(&self, k: usize) -> u64 { self.from[k] }
            fn clear(&mut self) -> usize { self.from = Vec::new(); 1 }
        }
        let mut two = Two { from: b.to_vec(), to: a.to_vec() };
        #[acc::parallel]
        for k in 0..two.clear() {
            two.to[k] = two.at(k);
        }
    }

    an_element_is_borrowed_across_a_call: "E0502" {
        #[derive(acc::DeviceData)]
        struct One { to: Vec<u64> }
        impl One {
            fn at(&self, k: usize) -> u64 { self.to[k] }
        }
        let mut one = One { to: a.to_vec() };
        #[acc::parallel]
        for k in 0..1 {
            let element = &mut one.to[k];
            *element += one.at(k);
        }
    }

    the_written_field_is_read_under_another_spelling: "E0502" {
        #[derive(acc::DeviceData)]
        struct Two { from: Vec<u64>, to: Vec<u64> }
        impl Two {
            fn at(&self, k: usize) -> u64 { self.from[k] }
        }
        let two = &mut Two { from: b.to_vec(), to: a.to_vec() };
        #[acc::parallel]
        for k in 1..2 {
            two.to[k] = two.at(k) + (*two).to[k - 1];
        }
    }
}
