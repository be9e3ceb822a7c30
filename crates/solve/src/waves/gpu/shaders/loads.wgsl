// The sources' forces at this step, as one more part of each loaded node. `../histories.rs` describes the
// table of a source's strength.

@group(0) @binding(2) var<storage, read_write> parts: array<Triple>;

fn strength(history: u32, base: u32) -> f32 {
    // Whole steps are subtracted as integers, so a late source is as exact as an early one.
    let steps = f32(i32(arguments.number) - bitcast<i32>(tables[history])) - float_at(history + 1);
    let at = clamp(steps * float_at(history + 2), -1e9, 1e9);
    let sample = i32(floor(at)) + i32(tables[history + 3]);
    if sample < 0 {
        return 0;
    }
    if u32(sample) + 1 >= tables[history + 4] {
        return 1;
    }
    let word = base + tables[history + 5] + 2 * u32(sample);
    let rate = float_at(word);
    return float_at(word + 1) + fract(at) * (rate + fract(at) * (float_at(word + 2) - rate) / 2);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let list = list_of(thread);
    if !list.exists {
        return;
    }
    var force = vec3f(0);
    for (var word = list.start; word < list.end; word += 4) {
        force += strength(list.block.base + tables[word], list.block.base) * vector_at(word + 1);
    }
    parts[list.item] = pack(force);
}
