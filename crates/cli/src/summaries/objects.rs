//! Lines about objects.

use octweave_api::commands::ObjectsReport;
use octweave_base::text::{grouped, rounded};

use crate::printout::Lines;
impl Lines {
    pub fn objects(&mut self, scene: &ObjectsReport) {
        let facets = if scene.dimension == 2 { "segments" } else { "triangles" };
        self.add(
            "objects",
            format_args!("{}, of {} {facets}", grouped(scene.objects), grouped(scene.facets)),
        );
        self.extent(&scene.bounds);
        self.projection(&scene.projection);
        self.add("contacts", grouped(scene.contacts));
        if let Some(least) = scene.min_clearance {
            self.add("clearance", format_args!("{} at the least", rounded(least, 7)));
        }
    }
}
