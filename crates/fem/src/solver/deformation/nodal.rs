//! The terms without derivatives: those of single nodes, and the few that bind a whole solid or fluid.

use base::error::{Error, Result};
use bytemuck::{Pod, Zeroable, cast_slice_mut};
use glam::{DMat4, DVec3, DVec4};

use super::material::Interior;
use crate::space::{Layout, Space};

/// The integrals that fall to one node.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Shares {
    /// Of the solid.
    mass: f64,
    /// Of u·v, and of the product of their radial parts.
    isotropic: f64,
    radial: f64,
    /// Of φ times the radial part of v, on a fluid's wall.
    wall: f64,
    /// Of φχ in a fluid; the same if compression alone stratified it, less that; and its volume.
    buoyancy: f64,
    excess: f64,
    volume: f64,
}

#[derive(Clone, Copy, Default)]
struct Node {
    shares: Shares,
    point: DVec3,
    /// The zones of its solid and of its fluid. Where it has none, its shares of that are zero.
    zones: [u16; 2],
}

impl Node {
    fn up(&self) -> DVec3 {
        self.point.normalize_or_zero()
    }
}

/// Vectors are u and then φ, at the owned nodes.
pub struct NodalTerms {
    nodes: Vec<Node>,
    /// For a solid: its mass and moment of inertia. For a fluid: its sums of buoyancy, excess and volume.
    zones: Vec<[f64; 5]>,
    /// What a rigid motion costs for its mass, in 1/s²: as much as gravity's other terms do.
    penalty: f64,
}

impl NodalTerms {
    /// Collective.
    pub fn new(interior: &Interior, space: &Space) -> Result<Self> {
        let (layout, squared) = (space.layout.scalar(), interior.gravity * interior.gravity);
        let (mut nodes, mut shares, mut fault) =
            (vec![Node::default(); layout.len()], vec![Shares::default(); layout.len()], None);
        interior.for_each_element(space, |element| {
            fault = fault.or(element
                .shear_factors
                .iter()
                .position(|&factor| factor <= 0.0)
                .map(|node| element.points[node]));
            for (at, &number) in element.nodes.iter().enumerate() {
                let (node, shares) = (&mut nodes[number as usize], &mut shares[number as usize]);
                let (material, volume) = (element.materials[at], element.geometry[at].1);
                (node.point, node.zones[usize::from(element.is_fluid)]) = (element.points[at], element.zone as u16);
                if element.is_fluid {
                    shares.buoyancy += (material.buoyancy + material.steps) * volume * squared;
                    shares.excess += (material.softness - material.buoyancy) * volume * squared;
                    shares.volume += volume;
                } else {
                    shares.mass += material.density * volume;
                    shares.isotropic += material.weight * volume;
                    shares.radial += material.radial_weight * volume;
                }
            }
        });
        let refusal = |point| {
            Error::input(format!(
                "the rigidity is −1 or less at (x, y, z) = {point:.0} m, which leaves no shear modulus"
            ))
        };
        space.comm.agree(fault.map_or(Ok(()), |point: DVec3| Err(refusal(point))))?;
        add_walls(interior, space, &mut shares);
        let components = size_of::<Shares>() / size_of::<f64>();
        space.halo.accumulate(
            &space.comm,
            &Layout { components, ..layout },
            cast_slice_mut::<_, f64>(&mut shares),
            |_| (),
        );
        nodes.truncate(layout.owned());
        let mut zones = vec![[0.0; 5]; interior.deforming().elastic.zones.len()];
        for (node, shares) in nodes.iter_mut().zip(shares) {
            let [solid, fluid] = node.zones.map(usize::from);
            node.shares = shares;
            zones[solid][0] += shares.mass;
            zones[solid][1] += 2.0 / 3.0 * shares.mass * node.point.length_squared();
            zones[fluid][2..]
                .iter_mut()
                .zip([shares.buoyancy, shares.excess, shares.volume])
                .for_each(|(sum, share)| *sum += share);
        }
        let zones = space.comm.sum_each(zones.as_flattened()).as_chunks().0.to_vec();
        Ok(Self { nodes, zones, penalty: interior.gravity / interior.radius })
    }

    /// Of the owned nodes: the point, and whether it is in a solid.
    pub fn places(&self) -> impl Iterator<Item = (DVec3, bool)> {
        self.nodes.iter().map(|node| (node.point, node.shares.mass > 0.0))
    }

    /// Each owned node's matrix.
    pub fn blocks(&self) -> impl Iterator<Item = DMat4> {
        self.nodes.iter().map(|node| DMat4::from_cols_array_2d(&DVec4::AXES.map(|axis| own_term(node, axis).into())))
    }

    pub fn add_own(&self, x: &[DVec4], y: &mut [DVec4]) {
        y.iter_mut().zip(x).zip(&self.nodes).for_each(|((y, &x), node)| *y += own_term(node, x));
    }

    /// Holds each solid's rotation and the translation of all, which cost nothing otherwise, and keeps each fluid's mass.
    /// Collective.
    pub fn add_shared(&self, space: &Space, x: &[DVec4], y: &mut [DVec4]) {
        // For each zone, a solid's angular momentum or a fluid's two sums. Last, the momentum of all.
        let (mut sums, all) = (vec![DVec3::ZERO; self.zones.len() + 1], self.zones.len());
        for (node, x) in self.nodes.iter().zip(x) {
            let (shares, [solid, fluid], u) = (node.shares, node.zones.map(usize::from), x.truncate());
            sums[all] += u * shares.mass;
            sums[solid] += node.point.cross(u) * shares.mass;
            if shares.volume > 0.0 {
                sums[fluid] +=
                    DVec3::new(shares.buoyancy * x.w + shares.wall * u.dot(node.up()), shares.volume * x.w, 0.0);
            }
        }
        let mut sums: Vec<DVec3> =
            bytemuck::cast_slice(&space.comm.sum_each::<f64>(bytemuck::cast_slice(&sums))).to_vec();
        let shift = sums[all] * self.penalty / self.zones.iter().map(|zone| zone[0]).sum::<f64>();
        for (sum, &[mass, inertia, buoyancy, excess, volume]) in sums.iter_mut().zip(&self.zones) {
            // A fluid's pressure changes by ρ(c − φ), with the constant c that lets its mass stay. Its mean compression is
            // that of its own bulk modulus, for which the excess stands.
            let mean = sum.y / volume;
            let constant = (sum.x + excess * mean) / (buoyancy + excess);
            *sum = if mass > 0.0 {
                *sum * self.penalty / inertia
            } else {
                DVec3::new(constant, excess * (mean - constant) / volume, 0.0)
            };
        }
        for (node, y) in self.nodes.iter().zip(y) {
            let (shares, [solid, fluid]) = (node.shares, node.zones.map(|zone| sums[usize::from(zone)]));
            *y += ((shift + solid.cross(node.point)) * shares.mass).extend(0.0);
            if shares.volume > 0.0 {
                *y +=
                    (node.up() * -(fluid.x * shares.wall)).extend(fluid.y * shares.volume - fluid.x * shares.buoyancy);
            }
        }
    }
}

#[inline(always)]
fn own_term(node: &Node, x: DVec4) -> DVec4 {
    let (shares, up, u) = (node.shares, node.up(), x.truncate());
    let rise = u.dot(up);
    (u * shares.isotropic + up * (shares.radial * rise + shares.wall * x.w))
        .extend(shares.wall * rise + shares.buoyancy * x.w)
}

/// Where a solid meets a fluid, which is always between two shells.
fn add_walls(interior: &Interior, space: &Space, shares: &mut [Shares]) {
    let is_fluid = |layer: usize| interior.zone_of(&space.mesh, Some(layer)).1;
    for layer in (1..space.mesh.layers.len()).filter(|&layer| is_fluid(layer) != is_fluid(layer - 1)) {
        let radius = space.mesh.layers[layer].start[1];
        let [below, above] = interior.densities_at(radius);
        // The fluid's density, times the upward part of the normal from it into the solid.
        let density = if is_fluid(layer) { -above } else { below };
        for column in space.columns() {
            for (node, (_, solid_angle)) in column.nodes(layer).into_iter().zip(&column.surface) {
                let (shares, share) =
                    (&mut shares[node as usize], density * solid_angle * radius * radius * interior.scale);
                shares.radial += share * interior.pull(radius) * radius;
                shares.wall += share * interior.gravity;
            }
        }
    }
}
