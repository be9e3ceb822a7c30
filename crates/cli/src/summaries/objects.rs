//! Lines about objects.

use octweave_api::commands::ObjectsReport;
use octweave_base::text::{counted, grouped, rounded};

use crate::printout::Lines;
impl Lines {
    pub fn objects(&mut self, scene: &ObjectsReport) {
        let facets = if scene.dimension == 2 { "segment" } else { "triangle" };
        self.add(
            "objects",
            format_args!("{}, of {}", grouped(scene.objects), counted(scene.facets, facets)),
        );
        self.extent(&scene.bounds);
        self.projection(&scene.projection);
        self.add("contacts", grouped(scene.contacts));
        if let Some(least) = scene.min_clearance {
            self.add("clearance", format_args!("{} at the least", rounded(least, 7)));
        }
    }
}
