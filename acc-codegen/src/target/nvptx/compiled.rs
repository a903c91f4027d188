//! A kernel's output, and its form in the cache.

use acc_kernels::gpu::entry::Needs;
use acc_kernels::gpu::fault::Sink;

use crate::fields::{self, Fields};
use crate::messages::{Message, Position};
use crate::prepare::Signature;

const SINKS: [Sink; 3] = [Sink::Panic, Sink::Stdout, Sink::Stderr];

#[derive(Debug, PartialEq)]
pub struct Compiled {
    /// The name of the PTX entry. It is all that depends on where the kernel is in the source.
    pub name: String,
    pub signature: Signature,
    pub ir: String,
    pub ptx: String,
    pub needs: Needs,
    pub messages: Vec<Message>,
}

impl Compiled {
    /// A name ends in the kernel's id, so that no other text has it.
    pub fn renamed(self, name: String) -> Compiled {
        if name == self.name {
            return self;
        }
        Compiled { ir: self.ir.replace(&self.name, &name), ptx: self.ptx.replace(&self.name, &name), name, ..self }
    }

    pub fn encode(&self) -> Vec<u8> {
        let Compiled { name, signature: Signature { id, size, align }, ir, ptx, needs, messages } = self;
        let Needs { levels, shared_per_worker, scratch_per_gang, scratch_per_worker, stack } = needs;
        let mut bytes = fields::join(&[name, id, size, align, ir, ptx]);
        bytes.extend(fields::join(&[levels, shared_per_worker, scratch_per_gang, scratch_per_worker, stack]));
        for Message { key, sink, position, words, format } in messages {
            let sink = SINKS.iter().take_while(|&other| other != sink).count();
            bytes.extend(fields::join(&[key, &sink, words, format]));
            bytes.extend(match position {
                Position::Fixed(text) => fields::join(&[&"fixed", text]),
                Position::Detached(index) => fields::join(&[&"detached", index]),
                Position::Construct => fields::join(&[&"construct"]),
            });
        }
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Compiled> {
        let mut fields = Fields(bytes);
        let name = fields.next()?;
        let signature = Signature { id: fields.next()?, size: fields.next()?, align: fields.next()? };
        let (ir, ptx) = (fields.next()?, fields.next()?);
        let needs = Needs {
            levels: fields.next()?,
            shared_per_worker: fields.next()?,
            scratch_per_gang: fields.next()?,
            scratch_per_worker: fields.next()?,
            stack: fields.next()?,
        };
        let mut messages = Vec::new();
        while !fields.is_empty() {
            let (key, sink) = (fields.next()?, *SINKS.get(fields.next::<usize>()?)?);
            let (words, format) = (fields.next()?, fields.next()?);
            let position = match fields.next::<String>()?.as_str() {
                "fixed" => Position::Fixed(fields.next()?),
                "detached" => Position::Detached(fields.next()?),
                _ => Position::Construct,
            };
            messages.push(Message { key, sink, position, words, format });
        }
        Some(Compiled { name, signature, ir, ptx, needs, messages })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_is_read_as_it_was_written() {
        let positions = [Position::Fixed(String::new()), Position::Detached(7), Position::Construct];
        let message = |(sink, position)| Message { key: u64::MAX, sink, position, words: 2, format: "\"é\", ".into() };
        let kernel = Compiled {
            name: "acc_main_3_0".into(),
            signature: Signature { id: 1, size: 2, align: 4 },
            ir: "ir\n".into(),
            ptx: "ptx\n".into(),
            needs: Needs { levels: 3, shared_per_worker: 5, scratch_per_gang: 6, scratch_per_worker: 7, stack: 8 },
            messages: SINKS.into_iter().zip(positions).map(message).collect(),
        };
        let bytes = kernel.encode();
        assert_eq!(Compiled::decode(&bytes), Some(kernel));
        assert_eq!(Compiled::decode(&bytes[..bytes.len() - 1]), None);
    }
}
