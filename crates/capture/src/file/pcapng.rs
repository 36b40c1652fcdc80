//! The frames of a pcapng file. Each section has its own byte order and interfaces, and each
//! interface its own link type and unit of time.

use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{
    BOM_MAGIC, Block, CB_MAGIC, DCB_MAGIC, EPB_MAGIC, IDB_MAGIC, InterfaceDescriptionBlock,
    SHB_MAGIC, SJE_MAGIC, SPB_MAGIC, parse_block_be, parse_block_le,
};

use super::record::{Captured, Record, Time};
use super::source::{Source, Stop};

/// The type, the length and the length again, or else a section's byte-order magic.
const SHORTEST_BLOCK: usize = 12;
/// The forerunner of the Enhanced Packet Block.
const PACKET_BLOCK: u32 = 2;
const MOST_INTERFACES: usize = 1 << 16;

pub struct Pcapng<'a> {
    source: Source<'a>,
    is_big_endian: bool,
    interfaces: Vec<Interface>,
}

struct Interface {
    link_type: u16,
    /// 0 for none.
    snap_length: usize,
    ticks_per_second: Option<u64>,
    offset_seconds: i64,
}

impl Interface {
    /// The parser's own times know neither binary units nor a big-endian offset.
    fn new(block: &InterfaceDescriptionBlock, is_big_endian: bool) -> Self {
        let base: u64 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let offset = block.if_tsoffset;
        Self {
            link_type: block.linktype.0 as u16,
            snap_length: block.snaplen as usize,
            ticks_per_second: base.checked_pow((block.if_tsresol & 0x7f).into()),
            offset_seconds: if is_big_endian { offset.swap_bytes() } else { offset },
        }
    }

    fn time(&self, ticks: u64) -> Option<Time> {
        Time::new(self.offset_seconds, ticks, self.ticks_per_second?)
    }
}

impl<'a> Pcapng<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { source, is_big_endian: false, interfaces: Vec::new() }
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>, Stop> {
        while let Some(block_type) = self.read_block()? {
            match block_type {
                SHB_MAGIC => self.interfaces.clear(),
                IDB_MAGIC => self.add_interface()?,
                EPB_MAGIC | SPB_MAGIC => return Ok(Some(self.frame())),
                PACKET_BLOCK => {
                    self.enhance_packet_block();
                    return Ok(Some(self.frame()));
                }
                SJE_MAGIC | CB_MAGIC | DCB_MAGIC => return Ok(Some(Record::Other)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Returns its type. Only the blocks that we need are parsed, so no other can stop the reading.
    fn read_block(&mut self) -> Result<Option<u32>, Stop> {
        let source = &mut self.source;
        if !source.begin(SHORTEST_BLOCK)? {
            return Ok(None);
        }
        let block_type = source.number(0, self.is_big_endian) as u32;
        if block_type == SHB_MAGIC {
            let fits = |order: &bool| source.number(8, *order) == BOM_MAGIC as usize;
            let order = [false, true].into_iter().find(fits);
            self.is_big_endian =
                order.ok_or_else(|| Stop::damaged("a section has no byte order"))?;
        }
        let length = source.number(4, self.is_big_endian);
        source.complete(length)?;
        if source.number(length - 4, self.is_big_endian) != length {
            return Err(Stop::damaged("the lengths at the two ends of a block differ"));
        }
        Ok(Some(block_type))
    }

    fn block(&self) -> Option<Block<'_>> {
        let parse = if self.is_big_endian { parse_block_be } else { parse_block_le };
        parse(&self.source.record).ok().map(|(_, block)| block)
    }

    fn add_interface(&mut self) -> Result<(), Stop> {
        let Some(Block::InterfaceDescription(block)) = self.block() else {
            return Err(Stop::damaged("the description of an interface is faulty"));
        };
        if self.interfaces.len() == MOST_INTERFACES {
            return Err(Stop::Damaged(format!("a section has over {MOST_INTERFACES} interfaces")));
        }
        let interface = Interface::new(&block, self.is_big_endian);
        self.interfaces.push(interface);
        Ok(())
    }

    /// The two blocks differ only in that half of the interface's number counts dropped frames.
    fn enhance_packet_block(&mut self) {
        let block = &mut self.source.record;
        let (block_type, interface) = match self.is_big_endian {
            true => (EPB_MAGIC.to_be_bytes(), [0, 0, block[8], block[9]]),
            false => (EPB_MAGIC.to_le_bytes(), [block[8], block[9], 0, 0]),
        };
        block[..4].copy_from_slice(&block_type);
        block[8..12].copy_from_slice(&interface);
    }

    fn frame(&self) -> Record<'_> {
        let (number, ticks, padded, mut kept, length) = match self.block() {
            Some(Block::EnhancedPacket(it)) => {
                let ticks = u64::from(it.ts_high) << 32 | u64::from(it.ts_low);
                (it.if_id, Some(ticks), it.data, it.packet_data().len(), it.origlen)
            }
            Some(Block::SimplePacket(it)) => (0, None, it.data, it.packet_data().len(), it.origlen),
            _ => return Record::Faulty("the lengths within its block do not add up".to_owned()),
        };
        let Some(interface) = self.interfaces.get(number as usize) else {
            return Record::Faulty(format!("the capture does not describe its interface {number}"));
        };
        // A Simple Packet Block does not say how much was kept, and its padding is no data.
        if ticks.is_none() && interface.snap_length > 0 {
            kept = kept.min(interface.snap_length);
        }
        Record::Frame(Captured {
            link_type: interface.link_type,
            time: ticks.and_then(|ticks| interface.time(ticks)),
            bytes: &padded[..kept],
            length: length as usize,
        })
    }
}
