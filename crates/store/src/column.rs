//! .
use octweave_base::Result;
use octweave_tree::Run;
/// .
#[derive(Default)]
pub struct ColumnCodec;
impl ColumnCodec {
    /// .
    pub fn set(&mut self, _runs: &[Run]) {}
    /// .
    pub fn encode(&mut self, values: &[u32], out: &mut Vec<u8>) {
        out.extend_from_slice(bytemuck::cast_slice(values));
    }
    /// .
    pub fn decode(&mut self, bytes: &[u8], values: &mut Vec<u32>) -> Result<()> {
        *values = bytemuck::pod_collect_to_vec(bytes);
        Ok(())
    }
}
