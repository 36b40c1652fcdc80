//! Each format, read back by a reader that shares no code with its writer.

mod csv_file;
mod every_format;
mod geojson_file;
mod html_map;
mod html_page;
mod sample;
mod workbook;
