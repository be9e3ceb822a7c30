// Keeps the peaks of the horizontal motion at the points of the map.

// The world's x and y, along the body's axes.
override EAST_X: f32;
override EAST_Y: f32;
override EAST_Z: f32;
override NORTH_X: f32;
override NORTH_Y: f32;
override NORTH_Z: f32;

struct Peaks {
    // Of the change, of its difference between samples, and of the displacement.
    lengths: Triple,
    last_x: f32,
    last_y: f32,
}

@group(0) @binding(4) var<storage, read_write> peaks: array<Peaks>;

fn horizontal(vector: vec3f) -> vec2f {
    return vector * mat2x3f(EAST_X, EAST_Y, EAST_Z, NORTH_X, NORTH_Y, NORTH_Z);
}

// A length whose square may be too small for single precision.
fn hypot(vector: vec2f) -> f32 {
    let longer = max(max(abs(vector.x), abs(vector.y)), 1e-30);
    return longer * length(vector / longer);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let list = list_of(thread);
    if list.exists {
        let motion = motion_at(list);
        let old = peaks[list.item];
        let change = horizontal(motion[1]);
        let difference = change - vec2f(old.last_x, old.last_y);
        let lengths = vec3f(hypot(change), hypot(difference), hypot(horizontal(motion[0])));
        peaks[list.item] = Peaks(pack(max(unpack(old.lengths), lengths)), change.x, change.y);
    }
}
