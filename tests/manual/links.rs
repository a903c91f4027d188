//! What the pages point at exists.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use pulldown_cmark::{Event, Tag, TagEnd};

use crate::blocks::events;
use crate::common::files;
use crate::pages::{ROOT, check_pages, sources};

/// The anchors that GitHub gives the headings of a page.
fn anchors(markdown: &str) -> Vec<String> {
    let (mut anchors, mut heading) = (Vec::new(), String::new());
    for (_, event) in events(markdown) {
        match event {
            Event::Start(Tag::Heading { .. }) => heading.clear(),
            Event::Text(text) | Event::Code(text) => heading += &text,
            Event::End(TagEnd::Heading(_)) => {
                let dropped = |letter: char| !letter.is_alphanumeric() && !matches!(letter, '-' | '_' | ' ');
                anchors.push(heading.to_lowercase().replace(dropped, "").replace(' ', "-"));
            }
            _ => {}
        }
    }
    anchors
}

/// The line and the destination of each link or image within the project.
fn links(markdown: &str) -> impl Iterator<Item = (usize, String)> {
    events(markdown).filter_map(|(line, event)| match event {
        Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) if !dest_url.contains("://") => {
            Some((line, dest_url.into_string()))
        }
        _ => None,
    })
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').map_or((link, None), |(file, anchor)| (file, Some(anchor)));
    let file = if file.is_empty() { page.into() } else { page.with_file_name(file) };
    let has = |anchor| fs::read_to_string(&file).is_ok_and(|text| anchors(&text).iter().any(|own| own == anchor));
    file.exists() && anchor.is_none_or(has)
}

#[test]
fn links_lead_to_files_and_headings() {
    let readme = Path::new(ROOT).join("README.md");
    let verdicts = ["#license", "#licence", "docs/reference.md#kernels", "docs/none.md"];
    assert_eq!(verdicts.map(|link| leads_somewhere(&readme, link)), [true, false, true, false]);

    // Links in Rust's files are rustdoc's to check.
    check_pages(|path, markdown| {
        let is_broken = |link: &str| path.ends_with(".md") && !leads_somewhere(&Path::new(ROOT).join(path), link);
        let broken = links(markdown).filter(|(_, link)| is_broken(link));
        broken.map(|(line, link)| (line, format!("{link} leads nowhere"))).collect()
    });
}

#[test]
fn the_readme_leads_to_every_page() {
    let linked: Vec<_> = links(include_str!("../../README.md")).map(|(_, link)| Path::new(ROOT).join(link)).collect();
    for page in files(&Path::new(ROOT).join("docs"), "md") {
        assert!(linked.contains(&page), "the README has no link to {}", page.display());
    }
}

#[test]
fn the_architecture_names_real_files() {
    let sources = files(Path::new(ROOT), "rs");
    for (line, event) in events(include_str!("../../docs/architecture.md")) {
        let Event::Code(name) = event else { continue };
        if !name.contains(' ') && (name.contains('/') || name.ends_with(".rs") && name.len() > 3) {
            let is_source = sources.iter().flat_map(|file| file.ancestors()).any(|path| path.ends_with(&*name));
            assert!(is_source || Path::new(ROOT).join(&*name).exists(), "line {line}: there is no {name}");
        }
    }
}

#[test]
fn the_architecture_names_real_items() {
    let is_in_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let sources = sources(&["acc-kernels", "acc-macros", "acc-codegen", "acc-runtime", "src", "tests/common"], &["rs"]);
    let words: HashSet<_> = sources.iter().flat_map(|source| source.split(|letter| !is_in_name(letter))).collect();
    for (line, event) in events(include_str!("../../docs/architecture.md")) {
        let Event::Code(name) = event else { continue };
        if name.starts_with(char::is_uppercase) && name.split("::").all(|part| part.chars().all(is_in_name)) {
            assert!(name.split("::").all(|part| words.contains(part)), "line {line}: there is no {name}");
        }
    }
}
