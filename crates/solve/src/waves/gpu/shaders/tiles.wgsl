// The elastic forces. Each workgroup loads one tile's points, and adds up the forces on them in its own
// memory. It moves the tile's inner nodes at once, and leaves a part for each of its border nodes.

override ATTENUATES: bool;
// The relaxation mechanisms of the two colours.
override DECAY_0: f32;
override DECAY_1: f32;
override GAIN_0: f32;
override GAIN_1: f32;

struct Tile {
    table: u32,
    elements: u32,
    // Its points are the inner nodes, the border nodes, and those that hang.
    inner: u32,
    border: u32,
    hanging: u32,
    masters: u32,
    first_inner: u32,
    // The first node of its chunk.
    first_node: u32,
    first_part: u32,
    first_memory: u32,
}

@group(0) @binding(1) var<storage, read> tiles: array<Tile>;
@group(0) @binding(5) var<storage, read_write> parts: array<Triple>;
@group(0) @binding(6) var<storage, read_write> memory: array<f32>;

var<workgroup> displacements: array<vec3f, 1024>;
var<workgroup> forces: array<vec3f, 1024>;

// One of the three points in a word.
fn point(word: u32, place: u32) -> u32 {
    return (word >> (10 * place)) & 1023;
}

fn moved(word: u32, place: u32) -> vec3f {
    return displacements[point(word, place)];
}

// An entry of a list that has two in each word.
fn half_at(list: u32, entry: u32) -> u32 {
    return (tables[list + entry / 2] >> (16 * (entry % 2))) & 0xffff;
}

// Steps three components of an element's memory of its strain, and returns the filtered strain.
fn relax(first: u32, plane: u32, is_odd: bool, strain: vec3f) -> vec3f {
    let fresh = strain * select(GAIN_0, GAIN_1, is_odd);
    let filtered = vec3f(memory[first], memory[first + plane], memory[first + 2 * plane]) + fresh;
    let carried = filtered * select(DECAY_0, DECAY_1, is_odd) + fresh;
    memory[first] = carried.x;
    memory[first + plane] = carried.y;
    memory[first + 2 * plane] = carried.z;
    return filtered;
}

fn element_forces(tile: Tile, element: u32, plane: u32, corners: vec3u) -> Eight {
    let u = to_modes(Eight(
        mat4x3f(moved(corners.x, 0), moved(corners.x, 1), moved(corners.x, 2), moved(corners.y, 0)),
        mat4x3f(moved(corners.y, 1), moved(corners.y, 2), moved(corners.z, 0), moved(corners.z, 1)),
    ));
    let moduli = tile.table + 3 * plane + element;
    let mu = float_at(moduli + plane);
    let strain = strain_of(u);
    var stress = hooke(float_at(moduli), mu, strain);
    if ATTENUATES {
        let first = tile.first_memory + element;
        let is_odd = point(corners.z, 2) == 1;
        let filtered = Symmetric(
            relax(first, plane, is_odd, strain.normal),
            relax(first + 3 * plane, plane, is_odd, strain.shear),
        );
        let relaxed = hooke(float_at(moduli + 2 * plane), float_at(moduli + 3 * plane), filtered);
        stress = Symmetric(stress.normal - relaxed.normal, stress.shear - relaxed.shear);
    }
    return to_corners(force_modes(u, stress, mu));
}

// All threads call. No two elements have the same point as the same corner, so no adds collide.
fn add_at_corner(exists: bool, at: u32, force: vec3f) {
    if exists {
        forces[at] += force;
    }
    workgroupBarrier();
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    if group_index(group) >= arguments.workgroups {
        return;
    }
    let tile = tiles[group_index(group)];
    let plane = (tile.elements + 7) & ~7u;
    let anchored = tile.inner + tile.border;
    let border_list = tile.table + select(5u, 7u, ATTENUATES) * plane;
    let hanging_list = border_list + (tile.border + 1) / 2;
    let master_list = hanging_list + 2 * tile.hanging;
    let dependant_list = master_list + tile.masters;

    for (var at = lane; at < anchored; at += WORKGROUP) {
        var node = tile.first_inner + at;
        if at >= tile.inner {
            node = tile.first_node + half_at(border_list, at - tile.inner);
        }
        displacements[at] = nodes[node].xyz;
        forces[at] = vec3f(0);
    }
    workgroupBarrier();
    for (var n = lane; n < tile.hanging; n += WORKGROUP) {
        let one = tables[hanging_list + 2 * n];
        let other = tables[hanging_list + 2 * n + 1];
        let sum = (moved(one, 0) + moved(one, 1)) + (moved(other, 0) + moved(other, 1));
        displacements[anchored + n] = sum / 4;
        forces[anchored + n] = vec3f(0);
    }
    workgroupBarrier();

    for (var first = 0u; first < tile.elements; first += WORKGROUP) {
        let element = first + lane;
        let exists = element < tile.elements;
        var corners: vec3u;
        var f: Eight;
        if exists {
            let word = tile.table + element;
            corners = vec3u(tables[word], tables[word + plane], tables[word + 2 * plane]);
            f = element_forces(tile, element, plane, corners);
        }
        add_at_corner(exists, point(corners.x, 0), f.low[0]);
        add_at_corner(exists, point(corners.x, 1), f.low[1]);
        add_at_corner(exists, point(corners.x, 2), f.low[2]);
        add_at_corner(exists, point(corners.y, 0), f.low[3]);
        add_at_corner(exists, point(corners.y, 1), f.high[0]);
        add_at_corner(exists, point(corners.y, 2), f.high[1]);
        add_at_corner(exists, point(corners.z, 0), f.high[2]);
        add_at_corner(exists, point(corners.z, 1), f.high[3]);
    }

    // Each master gathers its share of the forces on the points that hang from it.
    for (var n = lane; n < tile.masters; n += WORKGROUP) {
        let master = tables[master_list + n];
        let start = (master >> 10) & 0x3fff;
        var sum = forces[point(master, 0)];
        for (var entry = start; entry < start + (master >> 24); entry++) {
            let dependant = half_at(dependant_list, entry);
            sum += 0.25 * f32(point(dependant, 1)) * forces[point(dependant, 0)];
        }
        forces[point(master, 0)] = sum;
    }
    workgroupBarrier();

    for (var at = lane; at < anchored; at += WORKGROUP) {
        if at < tile.inner {
            let node = tile.first_inner + at;
            advance(node, unpack(momenta[node]) + forces[at]);
        } else {
            parts[tile.first_part + at - tile.inner] = pack(forces[at]);
        }
    }
}
