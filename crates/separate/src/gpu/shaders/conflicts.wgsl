// Finds the leaves that meet two objects that do not touch. There is a thread for each child of each split
// cell, whose count is the extra argument. What single precision cannot settle is left to the host.

// A node of the tree of boxes, which is stored in depth-first order.
struct Node {
    low: vec2u,
    high: vec2u,
    // The first node that is not below it.
    next: u32,
    object: u32,
    // Its segments, if it is a leaf.
    first: u32,
    end: u32,
}

struct Counts {
    conflicts: atomic<u32>,
    doubts: atomic<u32>,
}

@group(0) @binding(2) var<storage, read> segments: array<Segment>;
@group(0) @binding(3) var<storage, read> nodes: array<Node>;
// The pairs of objects that touch, in order, and then one that is greater than all.
@group(0) @binding(4) var<storage, read> contacts: array<vec2u>;
@group(0) @binding(5) var<storage, read_write> conflicts: array<Conflict>;
@group(0) @binding(6) var<storage, read_write> doubts: array<Leaf>;
@group(0) @binding(7) var<storage, read_write> counts: Counts;

// A leaf that meets more objects that all touch, or needs more nodes, is left to the host.
const MOST_OBJECTS = 8u;
const MOST_NODES = 2048u;

fn do_touch(a: u32, b: u32) -> bool {
    let pair = vec2u(min(a, b), max(a, b));
    var low = 0u;
    var high = arrayLength(&contacts) - 1;
    while low < high {
        let middle = (low + high) / 2;
        if is_before(vec4u(contacts[middle], 0, 0), vec4u(pair, 0, 0)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return all(contacts[low] == pair);
}

// The segment of a node that is the surest to meet the square, and how sure that is.
fn best_segment(square: Square, node: Node) -> vec2u {
    var best = vec2u(0, MISSES);
    for (var n = node.first; n < node.end && best.y != MEETS; n++) {
        let answer = meeting(square, segments[n]);
        best = select(best, vec2u(n, answer), answer > best.y);
    }
    return best;
}

// Whether the square is a conflict, and if it surely is, a segment of each object.
fn search(square: Square) -> vec3u {
    // Each object so far, its best segment, and how sure that is. An object's nodes are consecutive.
    var met: array<vec3u, MOST_OBJECTS>;
    var count = 0u;
    var verdict = MISSES;
    var n = 0u;
    for (var visits = 0u; n < arrayLength(&nodes); visits++) {
        if visits == MOST_NODES {
            return vec3u(MAYBE, 0, 0);
        }
        let node = nodes[n];
        let last = met[max(count, 1) - 1];
        let known = select(MISSES, last.z, last.x == node.object);
        if known == MEETS || !overlaps(square, node.low, node.high) {
            n = node.next;
            continue;
        }
        n++;
        let found = best_segment(square, node);
        if found.y <= known {
            continue;
        }
        let place = count - u32(known != MISSES);
        for (var other = 0u; other < place; other++) {
            if !do_touch(met[other].x, node.object) {
                if min(met[other].z, found.y) == MEETS {
                    return vec3u(MEETS, met[other].y, found.x);
                }
                verdict = MAYBE;
            }
        }
        if place == MOST_OBJECTS {
            return vec3u(MAYBE, 0, 0);
        }
        met[place] = vec3u(node.object, found);
        count = place + 1;
    }
    return vec3u(verdict, 0, 0);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n / 4 >= arguments.extra {
        return;
    }
    let split = split_at(n / 4);
    let start = child_start(split, n % 4);
    let count = child_start(split, n % 4 + 1) - start;
    if count > 1 {
        return;
    }
    let index = 2 * cell_of(points[split.first_point].xy, split.level) + vec2u(n % 2, n / 2 % 2);
    let leaf = Leaf(index, split.level + 1, count, points[start * count].xy);
    let down = arguments.limit - leaf.level;
    let square = Square(index << vec2u(down), 1u << down);
    let found = search(square);
    // The host also lists the objects in the leaves that the level limit keeps from splitting.
    if found.x == MEETS && down > 0 {
        let place = atomicAdd(&counts.conflicts, 1u);
        if place < arrayLength(&conflicts) {
            let parts = array(clip(square, segments[found.y]), clip(square, segments[found.z]));
            conflicts[place] = Conflict(leaf, vec2u(0), parts);
        }
    } else if found.x != MISSES {
        let place = atomicAdd(&counts.doubts, 1u);
        if place < arrayLength(&doubts) {
            doubts[place] = leaf;
        }
    }
}
