// Merges pairs of sorted runs, whose length is the extra argument. Each thread finds where its stretch of
// the result starts in both runs, and fills that stretch.

const STRETCH = 4u;

@group(0) @binding(0) var<storage, read> points: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> merged: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let first = thread_index(thread) * STRETCH;
    if first >= arguments.count {
        return;
    }
    let start = first & ~(2 * arguments.extra - 1);
    let middle = min(start + arguments.extra, arguments.count);
    let end = min(middle + arguments.extra, arguments.count);
    // So many points come before the stretch, and `low` of them from the first run.
    let before = first - start;
    var low = before - min(before, end - middle);
    var high = min(before, middle - start);
    while low < high {
        let guess = (low + high) / 2;
        if is_before(points[middle + before - guess - 1], points[start + guess]) {
            high = guess;
        } else {
            low = guess + 1;
        }
    }
    var left = start + low;
    var right = middle + before - low;
    for (var n = first; n < min(first + STRETCH, end); n++) {
        let takes_right = left == middle || (right < end && is_before(points[right], points[left]));
        merged[n] = points[select(left, right, takes_right)];
        left += u32(!takes_right);
        right += u32(takes_right);
    }
}
