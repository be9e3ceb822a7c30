//! Paths land where the world has them.

use std::fs::{File, read_to_string};
use std::io::BufReader;

use octweave_plot::{Figure, FigureOptions, Style};

#[test]
fn a_ring_has_its_hole_and_is_cut_off_at_the_frame() {
    let options = FigureOptions { window: [[0.0, 10.0], [0.0, 5.0]], ..FigureOptions::default() };
    let mut figure = Figure::new(&options).unwrap();
    let square = |low: f64, high: f64| [[low, low], [high, low], [high, high], [low, high]];
    let style = Style { fill: Some([200, 0, 0]), stroke: None, is_closed: true };
    figure.path([square(1.0, 9.0), square(2.0, 3.0)], style);
    let folder = tempfile::tempdir().unwrap();
    let [png, svg] = ["a.png", "a.svg"].map(|name| folder.path().join(name));
    [&png, &svg].iter().for_each(|path| figure.save(path).unwrap());

    let mut reader =
        png::Decoder::new(BufReader::new(File::open(png).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    let is_red = |point: [f64; 2]| {
        let frame = figure.frame();
        let [x, y] = [0, 1].map(|a| (frame.place(point)[a] + f64::from(frame.corner[a])) as usize);
        bytes[3 * (y * figure.size()[0] as usize + x)..][..3] == [200, 0, 0]
    };
    assert!(is_red([1.5, 1.5]) && is_red([8.0, 4.9]));
    assert!(!is_red([2.5, 2.5]) && !is_red([0.5, 2.0]) && !is_red([8.0, 5.1]));
    assert!(read_to_string(svg).unwrap().contains(r##"Z" fill="#c80000""##));
}
