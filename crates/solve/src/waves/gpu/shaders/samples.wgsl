// Records one row of samples: of the stations, or of the map for a snapshot.

@group(0) @binding(4) var<storage, read_write> samples: array<array<Triple, 2>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let list = list_of(thread);
    if list.exists {
        let motion = motion_at(list);
        samples[arguments.number + list.item] = array(pack(motion[0]), pack(motion[1]));
    }
}
