//! The XDMF file that shows ParaView and VisIt the finite part of a solution file.

use field::tables::Tables;

use super::skeleton::{PLACES, Rows, Viewed, viewed};

/// Whether `text` is what [`describe`] gave for a solution of this name.
pub fn describes(text: &str, file: &str) -> bool {
    text.contains(r#"<Grid Name="gravinf""#) && text.contains(&format!(">{}:/mesh/cells<", reference(file)))
}

fn reference(file: &str) -> String {
    let file = file.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // A parser turns a bare carriage return into a line feed, and XML cannot hold most other control characters at all.
    let file = file.replace('\r', "&#13;").replace(|c: char| c < ' ' && !"\t\n".contains(c), "\u{fffd}");
    // VTK takes a first byte beyond ASCII for a space, and what precedes the first of two colons for a kind of storage.
    format!("{}./{file}", if file.contains(':') { "FILE:" } else { "" })
}

/// `file` is the solution's name within the same folder. Each of its `parts` is a grid.
pub fn describe(file: &str, parts: &[(Rows, &Tables)]) -> String {
    let grid = |((rows, tables), (place, name)): (&(Rows, &Tables), (&str, &str))| {
        grid(name, &format!("{}:{place}", reference(file)), rows, &viewed(tables))
    };
    let grids: String = parts.iter().zip(PLACES.into_iter().zip(["gravinf", "magnetic"])).map(grid).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n  <Domain>\n{grids}  </Domain>\n</Xdmf>\n"
    )
}

/// `group` is the file and the place in it.
fn grid(name: &str, group: &str, rows: &Rows, viewed: &[Viewed]) -> String {
    let item = |dataset: &str, dimensions: String, (kind, bytes): (&str, usize)| {
        format!(
            r#"<DataItem Dimensions="{dimensions}" NumberType="{kind}" Precision="{bytes}" Format="HDF">{group}{dataset}</DataItem>"#
        )
    };
    let Rows { nodes, cells, .. } = rows;
    let corners = item("mesh/cells", format!("{cells} 8"), ("Int", if rows.is_wide() { 8 } else { 4 }));
    let coordinates = item("mesh/coordinates", format!("{nodes} 3"), ("Float", 8));
    let fields = viewed.iter().map(|&Viewed { name, is_vector, is_single, .. }| {
        let (kind, width) = if is_vector { ("Vector", " 3") } else { ("Scalar", "") };
        let values =
            item(&format!("field/{name}"), format!("{nodes}{width}"), ("Float", if is_single { 4 } else { 8 }));
        format!(r#"      <Attribute Name="{name}" AttributeType="{kind}" Center="Node">{values}</Attribute>"#)
    });
    format!(
        r#"    <Grid Name="{name}" GridType="Uniform">
      <Topology TopologyType="Hexahedron" NumberOfElements="{cells}">{corners}</Topology>
      <Geometry GeometryType="XYZ">{coordinates}</Geometry>
{}
    </Grid>
"#,
        fields.collect::<Vec<_>>().join("\n")
    )
}
