// The tree of sorted, distinct points, in which a cell splits while it holds two.
//
// The split cells in which a point is the first lie on consecutive levels. Taken point by point, they are
// all split cells in depth-first order.

@group(0) @binding(0) var<storage, read> points: array<vec4u>;

// Whether the cells above a point's own round count too, as they do in the finished tree.
override IS_WHOLE_TREE: bool;

// The first of those levels, and one past the last.
fn levels_of(n: u32) -> vec2u {
    var first = select(points[n].z, 0u, IS_WHOLE_TREE);
    if n > 0 {
        first = max(first, common_level(points[n - 1].xy, points[n].xy) + 1);
    }
    if n + 1 == arguments.count {
        return vec2u(first);
    }
    return vec2u(first, max(first, common_level(points[n].xy, points[n + 1].xy) + 1));
}
