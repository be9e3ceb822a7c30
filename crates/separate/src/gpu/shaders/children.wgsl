// Finds a split cell by its number, and the points in its children.

struct Split {
    first_point: u32,
    level: u32,
}

fn split_at(number: u32) -> Split {
    let point = owner_of(number);
    return Split(point, levels_of(point).x + number - starts[point]);
}

fn is_in_earlier_child(split: Split, n: u32, child: u32) -> bool {
    return n < arguments.count
        && common_level(points[split.first_point].xy, points[n].xy) >= split.level
        && digit(points[n].xy, split.level) < child;
}

// The first point that is not in an earlier child. Most cells have few, so the search starts short.
fn child_start(split: Split, child: u32) -> u32 {
    var start = split.first_point;
    var reach = 1u;
    while is_in_earlier_child(split, start + reach - 1, child) {
        start += reach;
        reach *= 2;
    }
    for (reach /= 2; reach > 0; reach /= 2) {
        start += reach * u32(is_in_earlier_child(split, start + reach - 1, child));
    }
    return start;
}
