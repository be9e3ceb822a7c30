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

// The points' displacements, and once every element has read those, their forces. The size of this array
// limits the workgroups that run at once, and with it the speed.
var<workgroup> points: array<Triple, 4 * WORKGROUP>;

// Where the parts of a tile's table start.
struct Table {
    plane: u32,
    border: u32,
    hanging: u32,
    masters: u32,
    dependants: u32,
}

// An element's points and the forces on them.
struct Element {
    exists: bool,
    corners: vec3u,
    forces: Eight,
}

// One of the three points in a word.
fn point(word: u32, place: u32) -> u32 {
    return (word >> (10 * place)) & 1023;
}

fn value(word: u32, place: u32) -> vec3f {
    return unpack(points[point(word, place)]);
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

fn table_of(tile: Tile) -> Table {
    let plane = (tile.elements + 7) & ~7u;
    let border = tile.table + select(5u, 7u, ATTENUATES) * plane;
    let hanging = border + (tile.border + 1) / 2;
    let masters = hanging + 2 * tile.hanging;
    return Table(plane, border, hanging, masters, masters + tile.masters);
}

// The displacement of an anchored point, or of the last if there are too few. With no branch, a thread's
// four reads are under way together.
fn fetch(tile: Tile, table: Table, wanted: u32) -> Triple {
    let at = min(wanted, tile.inner + tile.border - 1);
    let border = tile.first_node + half_at(table.border, max(at, tile.inner) - tile.inner);
    return pack(nodes[select(border, tile.first_inner + at, at < tile.inner)].xyz);
}

// Reads a word in every 32 bytes of what the tile will need. Later reads then find it in the cache, and do
// not wait for the memory one after another. WGSL has no prefetch.
fn prefetch(tile: Tile, table: Table, lane: u32) -> u32 {
    let offsets = 8 * vec2u(lane, lane + WORKGROUP);
    let words = min(tile.table + offsets, vec2u(table.dependants + 2 * tile.hanging));
    let momentum = momenta[tile.first_inner + min(offsets.x / 3, tile.inner)].x;
    var bits = tables[words.x] | tables[words.y] | bitcast<u32>(momentum);
    if ATTENUATES {
        let at = tile.first_memory + min(offsets, vec2u(6 * table.plane));
        bits |= bitcast<u32>(memory[at.x]) | bitcast<u32>(memory[at.y]);
    }
    return bits;
}

fn load_points(tile: Tile, table: Table, lane: u32) {
    let at = lane + WORKGROUP * vec4u(0, 1, 2, 3);
    let fetched = array(
        fetch(tile, table, at.x),
        fetch(tile, table, at.y),
        fetch(tile, table, at.z),
        fetch(tile, table, at.w),
    );
    // This kernel's `number` is 0, but the compiler cannot know, and so keeps the reads.
    if (prefetch(tile, table, lane) & arguments.number) != 0 {
        atomicStore(&has_blown_up, 1u);
    }
    points[at.x] = fetched[0];
    points[at.y] = fetched[1];
    points[at.z] = fetched[2];
    points[at.w] = fetched[3];
    workgroupBarrier();
    if tile.hanging > 0 {
        for (var n = lane; n < tile.hanging; n += WORKGROUP) {
            let one = tables[table.hanging + 2 * n];
            let other = tables[table.hanging + 2 * n + 1];
            let sum = (value(one, 0) + value(one, 1)) + (value(other, 0) + value(other, 1));
            points[tile.inner + tile.border + n] = pack(sum / 4);
        }
        workgroupBarrier();
    }
}

fn element_of(tile: Tile, plane: u32, number: u32) -> Element {
    if number >= tile.elements {
        return Element();
    }
    let word = tile.table + number;
    let corners = vec3u(tables[word], tables[word + plane], tables[word + 2 * plane]);
    let u = to_modes(Eight(
        mat4x3f(value(corners.x, 0), value(corners.x, 1), value(corners.x, 2), value(corners.y, 0)),
        mat4x3f(value(corners.y, 1), value(corners.y, 2), value(corners.z, 0), value(corners.z, 1)),
    ));
    let moduli = word + 3 * plane;
    let mu = float_at(moduli + plane);
    let strain = strain_of(u);
    var stress = hooke(float_at(moduli), mu, strain);
    if ATTENUATES {
        let first = tile.first_memory + number;
        let is_odd = point(corners.z, 2) == 1;
        let filtered = Symmetric(
            relax(first, plane, is_odd, strain.normal),
            relax(first + 3 * plane, plane, is_odd, strain.shear),
        );
        let relaxed = hooke(float_at(moduli + 2 * plane), float_at(moduli + 3 * plane), filtered);
        stress = Symmetric(stress.normal - relaxed.normal, stress.shear - relaxed.shear);
    }
    return Element(true, corners, to_corners(force_modes(u, stress, mu)));
}

fn add(element: Element, corner: u32, force: vec3f) {
    if element.exists {
        let at = point(element.corners[corner / 3], corner % 3);
        points[at] = pack(unpack(points[at]) + force);
    }
}

// No two elements have the same point as the same corner, so the adds between two barriers never collide.
fn add_at_corner(one: Element, other: Element, corner: u32) {
    add(one, corner, column(one.forces, corner));
    add(other, corner, column(other.forces, corner));
    workgroupBarrier();
}

// Replaces the displacements with the forces of each thread's two elements.
fn add_forces(one: Element, other: Element, lane: u32) {
    workgroupBarrier();
    points[lane] = Triple();
    points[lane + WORKGROUP] = Triple();
    points[lane + 2 * WORKGROUP] = Triple();
    points[lane + 3 * WORKGROUP] = Triple();
    workgroupBarrier();
    // In a loop, a compiler might not keep the forces in registers.
    add_at_corner(one, other, 0);
    add_at_corner(one, other, 1);
    add_at_corner(one, other, 2);
    add_at_corner(one, other, 3);
    add_at_corner(one, other, 4);
    add_at_corner(one, other, 5);
    add_at_corner(one, other, 6);
    add_at_corner(one, other, 7);
}

// Each master gathers its share of the forces on the points that hang from it.
fn gather_hanging(tile: Tile, table: Table, lane: u32) {
    for (var n = lane; n < tile.masters; n += WORKGROUP) {
        let master = tables[table.masters + n];
        let start = (master >> 10) & 0x3fff;
        var sum = value(master, 0);
        for (var entry = start; entry < start + (master >> 24); entry++) {
            let dependant = half_at(table.dependants, entry);
            sum += 0.25 * f32(point(dependant, 1)) * value(dependant, 0);
        }
        points[point(master, 0)] = pack(sum);
    }
    workgroupBarrier();
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    if group_index(group) >= arguments.workgroups {
        return;
    }
    let tile = tiles[group_index(group)];
    let table = table_of(tile);
    load_points(tile, table, lane);
    let one = element_of(tile, table.plane, lane);
    add_forces(one, element_of(tile, table.plane, lane + WORKGROUP), lane);
    if tile.hanging > 0 {
        gather_hanging(tile, table, lane);
    }
    for (var at = lane; at < tile.inner; at += WORKGROUP) {
        let node = tile.first_inner + at;
        advance(node, nodes[node], unpack(momenta[node]) + unpack(points[at]));
    }
    for (var at = lane; at < tile.border; at += WORKGROUP) {
        parts[tile.first_part + at] = points[tile.inner + at];
    }
}
