//! Draws a field.

use std::fs::File;
use std::io::BufWriter;

/// Saves `n` by `n` values as a PNG: -1 is blue, 0 white and 1 red.
pub fn save(path: &str, n: usize, field: &[f64]) -> Result<(), png::EncodingError> {
    let colour = |&value: &f64| {
        let pale = (255.0 * (1.0 - value.abs().sqrt())) as u8;
        if value < 0.0 { [pale, pale, 255] } else { [255, pale, pale] }
    };
    let mut encoder = png::Encoder::new(BufWriter::new(File::create(path)?), n as u32, n as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&field.iter().flat_map(colour).collect::<Vec<_>>())?;
    writer.finish()
}
