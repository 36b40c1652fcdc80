//! The core in simulated time, between simulated CBCs and the lab's eNBs.

mod network;

mod aggregation;
mod answer_order;
mod cell_state;
mod faulty_messages;
mod held_indications;
mod inventory;
mod late_store;
mod lost_messages;
mod missed_stops;
mod operator_stop;
mod policy;
mod probing;
mod properties;
mod queries;
mod queues;
mod records;
mod reports;
mod resending;
mod routing;
mod s1_management;
mod site_records;
mod stopping;
mod threads;
mod trimming;
mod warning_state;
