//! `ACC_TRACE`: a timeline in the Trace Event Format, which Perfetto reads.
//!
//! Each host thread has a track for its directives and waits, and each queue one for its kernels and transfers.

use super::interval::{Activity, Interval, now};
use crate::base::error::{Error, ErrorCode, Result};
use crate::base::{lock, warn};
use crate::events::{Edge, EventContext, RuntimeEvent, Started, thread};
use std::collections::HashMap;
use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Mutex;

struct Trace {
    file: BufWriter<File>,
    tracks: HashMap<String, usize>,
    /// The first failure to write.
    outcome: io::Result<()>,
}

static TRACE: Mutex<Option<Trace>> = Mutex::new(None);

thread_local! {
    static BEGUN: Started<f64> = const { Started::new() };
}

/// A JSON string.
struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        self.0.chars().try_for_each(|letter| match letter {
            '"' | '\\' => write!(f, "\\{letter}"),
            ..' ' => write!(f, "\\u{:04x}", u32::from(letter)),
            _ => f.write_char(letter),
        })?;
        f.write_char('"')
    }
}

pub(super) fn start() -> Result<bool> {
    let Some(given) = std::env::var_os("ACC_TRACE").filter(|path| !path.is_empty()) else { return Ok(false) };
    let process = std::process::id();
    let path = given.to_str().map_or(given.clone(), |path| path.replace("%p", &process.to_string()).into());
    let file = File::create(&path).map_err(|cause| {
        let message = format!("ACC_TRACE is {given:?}, which cannot be written: {cause}; set it to a file's path");
        Error::new(ErrorCode::InvalidArgument, message)
    })?;
    let mut trace = Trace { file: BufWriter::new(file), tracks: HashMap::new(), outcome: Ok(()) };
    let program = std::env::args_os().next().unwrap_or_default();
    let name = Quoted(&program.to_string_lossy());
    trace.write(format_args!(
        "{{\"traceEvents\":[\n{{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":{process},\"args\":{{\"name\":{name}}}}}"
    ));
    *lock(&TRACE) = Some(trace);
    Ok(true)
}

pub(super) fn on_event(context: &EventContext, event: RuntimeEvent<'_>) {
    let name = match event {
        RuntimeEvent::DeviceInit(_) => "device init",
        RuntimeEvent::DeviceShutdown(_) => "device shutdown",
        RuntimeEvent::EnterData(_) => "enter data",
        RuntimeEvent::ExitData(_) => "exit data",
        RuntimeEvent::Update(_) => "update",
        RuntimeEvent::Compute(_) => context.origin.site().construct,
        RuntimeEvent::Wait(..) => "wait",
        RuntimeEvent::RuntimeShutdown => return finish(),
        _ => return,
    };
    if event.edge() == Some(Edge::Start) {
        Started::start(&BEGUN, event, now());
    } else if let Some((start, trace)) = Started::end(&BEGUN, event).zip(lock(&TRACE).as_mut()) {
        trace.slice(format!("host thread {}", thread()), name, context, (start, now() - start), None);
    }
}

pub(super) fn add(&Interval { ref context, thread, activity, start, seconds }: &Interval) {
    let mut trace = lock(&TRACE);
    let Some(trace) = trace.as_mut() else { return };
    let (name, bytes) = match activity {
        Activity::Kernel => (format!("kernel {}", context.origin), None),
        Activity::Upload(bytes) => (format!("upload {}", bytes.variable), Some(bytes.count)),
        Activity::Download(bytes) => (format!("download {}", bytes.variable), Some(bytes.count)),
    };
    let queue = context.queue.map_or(format!("sync (thread {thread})"), |queue| format!("queue {queue}"));
    let track = format!("{}:{} {queue}", context.device_type, context.device_number);
    trace.slice(track, name.trim_end(), context, (start, seconds), bytes);
}

fn finish() {
    let Some(mut trace) = lock(&TRACE).take() else { return };
    trace.write(format_args!("\n]}}\n"));
    if let Err(cause) = trace.outcome.and(trace.file.flush()) {
        warn(format_args!("warning: the file of ACC_TRACE is incomplete: {cause}"));
    }
}

impl Trace {
    fn write(&mut self, text: fmt::Arguments<'_>) {
        if self.outcome.is_ok() {
            self.outcome = self.file.write_fmt(text);
        }
    }

    fn slice(
        &mut self,
        track: String,
        name: &str,
        context: &EventContext,
        (start, seconds): (f64, f64),
        bytes: Option<usize>,
    ) {
        let known = self.tracks.get(&track).copied();
        let number = known.unwrap_or(self.tracks.len() + 1);
        let on_track = format!("\"pid\":{},\"tid\":{number}", std::process::id());
        if known.is_none() {
            let title = Quoted(&track);
            self.write(format_args!(
                ",\n{{\"ph\":\"M\",\"name\":\"thread_name\",{on_track},\"args\":{{\"name\":{title}}}}}"
            ));
            self.tracks.insert(track, number);
        }
        let (place, bytes) = (context.origin.to_string(), bytes.map(|bytes| format!(",\"bytes\":{bytes}")));
        self.write(format_args!(
            ",\n{{\"ph\":\"X\",\"name\":{},{on_track},\"ts\":{:.3},\"dur\":{:.3},\"args\":{{\"place\":{}{}}}}}",
            Quoted(name),
            start * 1e6,
            seconds * 1e6,
            Quoted(&place),
            bytes.unwrap_or_default()
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::Quoted;

    #[test]
    fn strings_are_escaped() {
        assert_eq!(Quoted("C:\\a \"é\"\n").to_string(), r#""C:\\a \"é\"\u000a""#);
    }
}
