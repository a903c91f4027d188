//! The numbers in an element's `Debug` text.

/// The words and numbers of a text.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && !"_.-".contains(letter)).filter(|word| !word.is_empty())
}

/// The value of a word that is a float, and whether an `f32` would be written like that.
pub(super) fn float(word: &str) -> Option<(f64, bool)> {
    let value = word.parse().ok().filter(|_| word.contains(['.', 'e']))?;
    Some((value, format!("{:?}", value as f32) == word))
}
