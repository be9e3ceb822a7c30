//! Transparent surfaces, by depth peeling: each pass draws what lies just behind that of the one before.

use octweave_base::pages::filled;
use octweave_base::parallel::for_each_of;
use octweave_base::vector::{add, scale};
use octweave_base::{Job, Result};
use octweave_surface::{Surface, narrow, widen};

use super::Picture;
use super::depth_buffer::SUPERSAMPLING;
use super::shade::{Paints, SAMPLES};

/// The most passes, and the share of light below which nothing further counts.
const LAYERS: usize = 24;
const FAINT: f32 = 0.02;

impl Picture {
    /// The memory that peeling adds for a pixel.
    pub const PEELING_BYTES: u64 = 60;

    /// Draws a surface whose sheets may be transparent, and returns the pixels. The nearest hits stay.
    pub fn peel(&mut self, surface: &Surface, job: &Job) -> Result<Vec<u8>> {
        let (paints, width) =
            (Paints::new(&surface.look, surface.values.len()), self.view.width as usize);
        // Each pixel's light so far, and how much each of its samples still lets through.
        let mut pixels = filled(width * self.view.height as usize, ([0f32; 3], [1f32; 4]))?;
        let mut before = None;
        for _ in 0..LAYERS {
            self.draw_behind(surface, before.as_ref(), job)?;
            let goes_on = for_each_of(
                job.threads,
                pixels.chunks_mut(width).enumerate(),
                || false,
                |goes_on, (y, row)| {
                    for (x, (light, clear)) in row.iter_mut().enumerate() {
                        for ([i, j], clear) in SAMPLES.into_iter().zip(clear) {
                            let at = [SUPERSAMPLING * x + i, SUPERSAMPLING * y + j];
                            let Some(hit) = self.depth_buffer.hit(at) else { continue };
                            let share = surface.look.opacity(hit.sheet) * f64::from(*clear);
                            *light = narrow(add(
                                widen(*light),
                                scale(self.light(at, &hit, &paints), share / 4.0),
                            ));
                            *clear -= share as f32;
                            *goes_on |= *clear > FAINT;
                        }
                    }
                    Ok(())
                },
            )?;
            before = Some(self.depth_buffer.take());
            if !goes_on.contains(&true) {
                break;
            }
        }
        drop(before);
        self.draw(surface, job)?;
        self.encode(job, |[x, y], backdrop| {
            let (light, clear) = pixels[y * width + x];
            add(widen(light), scale(backdrop, f64::from(clear.iter().sum::<f32>()) / 4.0))
        })
    }
}
