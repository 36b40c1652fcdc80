# For `promtool test rules`. Each case shows an alert quiet, and then firing.
rule_files: [pwsgw.rules.yml]
evaluation_interval: 1m
tests:
  - name: A gateway that does not answer for a minute is down
    interval: 1m
    input_series:
      - {series: 'up{job="pwsgw", instance="a"}', values: '1 0 0'}
    alert_rule_test:
      - {alertname: PwsgwDown, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: pwsgw, instance: a, severity: critical}
            exp_annotations: {summary: "The gateway does not answer."}

  - name: So is one that is not scraped at all
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: '1 1'}
    alert_rule_test:
      - {alertname: PwsgwDown, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: pwsgw, severity: critical}
            exp_annotations: {summary: "The gateway does not answer."}

  - name: Two restarts are an operator, and three are a loop
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="pwsgw"}', values: '1 2 3 4'}
    alert_rule_test:
      - {alertname: PwsgwRestarting, eval_time: 2m, exp_alerts: []}
      - alertname: PwsgwRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: pwsgw, severity: critical}
            exp_annotations: {summary: "The gateway has restarted 3 times in 15 minutes."}

  - name: Without any CBC it is urgent
    interval: 1m
    input_series:
      - {series: 'pwsgw_associations{interface="sbcap"}', values: '1 0 0'}
      - {series: 'pwsgw_associations{interface="s1ap"}', values: '0 0 0'}
    alert_rule_test:
      - {alertname: PwsgwNoCbc, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwNoCbc
        eval_time: 2m
        exp_alerts:
          - exp_labels: {interface: sbcap, severity: critical}
            exp_annotations: {summary: "No CBC is connected, so no warning can arrive."}

  - name: A standby that is away is named
    interval: 1m
    input_series:
      - {series: 'pwsgw_cbc_associations{cbc="primary"}', values: '1x5'}
      - {series: 'pwsgw_cbc_associations{cbc="standby"}', values: '0x5'}
    alert_rule_test:
      - {alertname: PwsgwCbcAway, eval_time: 4m, exp_alerts: []}
      - alertname: PwsgwCbcAway
        eval_time: 5m
        exp_alerts:
          - exp_labels: {cbc: standby, severity: warning}
            exp_annotations: {summary: "CBC standby is not connected."}

  - name: A CBC's last path is told at once, and once
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="cbc_last_path"}', values: '0 1'}
    alert_rule_test:
      - {alertname: PwsgwCbcLastPath, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwCbcLastPath
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: cbc_last_path, severity: warning}
            exp_annotations: {summary: "A multihomed CBC is down to its last path."}
      - {alertname: PwsgwAlarm, eval_time: 1m, exp_alerts: []}

  - name: The paths to eNBs get a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'pwsgw_paths{interface="s1ap", state="inactive"}', values: '3x15'}
      - {series: 'pwsgw_paths{interface="s1ap", state="unconfirmed"}', values: '9x15'}
    alert_rule_test:
      - {alertname: PwsgwEnbPathsDown, eval_time: 14m, exp_alerts: []}
      - alertname: PwsgwEnbPathsDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {interface: s1ap, state: inactive, severity: warning}
            exp_annotations: {summary: "3 paths to eNBs are down."}

  - name: eNBs get two minutes to come back
    interval: 1m
    input_series:
      - {series: 'pwsgw_enbs{state="connected"}', values: '9 0 0 0'}
      - {series: 'pwsgw_enbs{state="missing"}', values: '0 9 9 9'}
    alert_rule_test:
      - {alertname: PwsgwNoEnbs, eval_time: 2m, exp_alerts: []}
      - alertname: PwsgwNoEnbs
        eval_time: 3m
        exp_alerts:
          - exp_labels: {state: connected, severity: critical}
            exp_annotations: {summary: "No eNB is connected, so no warning can go out."}

  - name: A few missing eNBs are normal
    interval: 1m
    input_series:
      - {series: 'pwsgw_enbs{state="connected"}', values: '95 90x10'}
      - {series: 'pwsgw_enbs{state="missing"}', values: '5 10x10'}
    alert_rule_test:
      - {alertname: PwsgwEnbsMissing, eval_time: 10m, exp_alerts: []}
      - alertname: PwsgwEnbsMissing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "10% of the known eNBs are missing."}

  - name: A cell gets time to restart
    interval: 1m
    input_series:
      - {series: 'pwsgw_cells{state="failed"}', values: '3x15'}
      - {series: 'pwsgw_cells{state="ready"}', values: '90x15'}
    alert_rule_test:
      - {alertname: PwsgwCellsFailed, eval_time: 14m, exp_alerts: []}
      - alertname: PwsgwCellsFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {state: failed, severity: warning}
            exp_annotations: {summary: "Cells that cannot broadcast warnings: 3."}

  - name: Failed and silent eNBs count together
    interval: 1m
    input_series:
      - {series: 'pwsgw_warning_enbs{state="confirmed"}', values: '0 0 96 92 92'}
      - {series: 'pwsgw_warning_enbs{state="failed"}', values: '0 0 2 4 4'}
      - {series: 'pwsgw_warning_enbs{state="silent"}', values: '0 0 2 4 4'}
    alert_rule_test:
      - {alertname: PwsgwWarningNotOnAir, eval_time: 3m, exp_alerts: []}
      - alertname: PwsgwWarningNotOnAir
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "8% of the eNBs have not confirmed a live warning."}

  - name: Low coverage fires at once, and only under its own name
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="low_coverage"}', values: '0 1 0'}
    alert_rule_test:
      - {alertname: PwsgwLowCoverage, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwLowCoverage
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: low_coverage, severity: critical}
            exp_annotations:
              summary: "A warning is confirmed by fewer of its eNBs than alarms.min_coverage asks for."
      - {alertname: PwsgwAlarm, eval_time: 1m, exp_alerts: []}
      - {alertname: PwsgwLowCoverage, eval_time: 2m, exp_alerts: []}

  - name: A Stop gets time to be answered
    interval: 1m
    input_series:
      - {series: 'pwsgw_owed_stops', values: '500 0 1 1 1'}
    alert_rule_test:
      - {alertname: PwsgwStopUnanswered, eval_time: 3m, exp_alerts: []}
      - alertname: PwsgwStopUnanswered
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A stopped warning may still be on air."}

  - name: The very first refusal counts
    interval: 1m
    input_series:
      - {series: 'pwsgw_events_total{kind="request_refused"}', values: '0 0 1'}
      - {series: 'pwsgw_events_total{kind="request_accepted"}', values: '0 1 2'}
    alert_rule_test:
      - {alertname: PwsgwRequestRefused, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwRequestRefused
        eval_time: 2m
        exp_alerts:
          - exp_labels: {kind: request_refused, severity: critical}
            exp_annotations: {summary: "A request of a CBC was refused."}

  - name: One refused peer is let pass, and one that keeps trying is not
    interval: 1m
    input_series:
      - {series: 'pwsgw_events_total{kind="association_refused"}', values: '0 1x11'}
      - {series: 'pwsgw_events_total{kind="setup_refused"}', values: '0+1x11'}
    alert_rule_test:
      - {alertname: PwsgwPeerRefused, eval_time: 10m, exp_alerts: []}
      - alertname: PwsgwPeerRefused
        eval_time: 11m
        exp_alerts:
          - exp_labels: {kind: setup_refused, severity: warning}
            exp_annotations: {summary: "A peer keeps being turned away (setup_refused)."}

  - name: One slow fan-out shows among fast ones
    interval: 1m
    input_series:
      - {series: 'pwsgw_fanout_seconds_count', values: '0 500 501'}
      - {series: 'pwsgw_fanout_seconds_bucket{le="4"}', values: '0 500 500'}
      - {series: 'pwsgw_fanout_seconds_bucket{le="2"}', values: '0 400 400'}
    alert_rule_test:
      - {alertname: PwsgwSlowFanOut, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwSlowFanOut
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A request took more than 4 seconds to leave for its last eNB."}

  - name: An alarm that costs a warning or its record is critical
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="policy_refusal"}', values: '0 1'}
      - {series: 'pwsgw_alarm{kind="stray_ue"}', values: '1 1'}
    alert_rule_test:
      - {alertname: PwsgwSevereAlarm, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwSevereAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: policy_refusal, severity: critical}
            exp_annotations: {summary: "The gateway has raised policy_refusal."}

  - name: Any other alarm is a warning
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="policy_refusal"}', values: '1 1'}
      - {series: 'pwsgw_alarm{kind="stray_ue"}', values: '0 1'}
    alert_rule_test:
      - {alertname: PwsgwAlarm, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: stray_ue, severity: warning}
            exp_annotations: {summary: "The gateway has raised stray_ue."}

  - name: Descriptors are running out
    interval: 1m
    input_series:
      - {series: 'process_open_fds{job="pwsgw"}', values: '80 90x5'}
      - {series: 'process_max_fds{job="pwsgw"}', values: '100x6'}
    alert_rule_test:
      - {alertname: PwsgwFewDescriptors, eval_time: 5m, exp_alerts: []}
      - alertname: PwsgwFewDescriptors
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: pwsgw, severity: warning}
            exp_annotations: {summary: "90% of the file descriptors are in use."}

  - name: eNBs that are silent or refuse have failed the probe
    interval: 1m
    input_series:
      - {series: 'pwsgw_probe_enbs{state="answered"}', values: '9 6 6'}
      - {series: 'pwsgw_probe_enbs{state="silent"}', values: '0 2 2'}
      - {series: 'pwsgw_probe_enbs{state="refused"}', values: '0 1 1'}
    alert_rule_test:
      - {alertname: PwsgwProbeFailed, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwProbeFailed
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "eNBs that are connected and have failed the probe: 3."}

  - name: A planned site is absent for an hour
    interval: 1m
    input_series:
      - {series: 'pwsgw_inventory_mismatches{kind="absent"}', values: '2x60'}
      - {series: 'pwsgw_inventory_mismatches{kind="unplanned"}', values: '0x60'}
    alert_rule_test:
      - {alertname: PwsgwInventoryMismatch, eval_time: 59m, exp_alerts: []}
      - alertname: PwsgwInventoryMismatch
        eval_time: 60m
        exp_alerts:
          - exp_labels: {kind: absent, severity: warning}
            exp_annotations: {summary: "Sites that differ from the inventory (absent): 2."}

  - name: An operator stops a warning
    interval: 1m
    input_series:
      - {series: 'pwsgw_events_total{kind="operator_stop"}', values: '0 0 1'}
    alert_rule_test:
      - {alertname: PwsgwOperatorStop, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwOperatorStop
        eval_time: 2m
        exp_alerts:
          - exp_labels: {kind: operator_stop, severity: warning}
            exp_annotations: {summary: "An operator has stopped a warning with pwsgw stop."}

  - name: The operator's socket cannot be opened
    interval: 1m
    input_series:
      - {series: 'pwsgw_admin_socket_failing', values: '0 1 1'}
    alert_rule_test:
      - {alertname: PwsgwNoAdminSocket, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwNoAdminSocket
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The gateway's socket cannot be opened, so pwsgw stop does not work."}

  - name: The pool's database is away for longer than a fail-over takes
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_database_up', values: '1 0 0'}
      - {series: 'pwsgw_alarm{kind="pool_down"}', values: '0 1 1'}
    alert_rule_test:
      - {alertname: PwsgwPoolDatabaseDown, eval_time: 1m, exp_alerts: []}
      - {alertname: PwsgwAlarm, eval_time: 2m, exp_alerts: []}
      - alertname: PwsgwPoolDatabaseDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The pool's database is unheard, so a Stop does not reach the other members."}

  - name: A member is unheard for longer than a restart takes
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="member_unheard"}', values: '0 1 1 1'}
    alert_rule_test:
      - {alertname: PwsgwMemberUnheard, eval_time: 2m, exp_alerts: []}
      - {alertname: PwsgwAlarm, eval_time: 3m, exp_alerts: []}
      - alertname: PwsgwMemberUnheard
        eval_time: 3m
        exp_alerts:
          - exp_labels: {kind: member_unheard, severity: warning}
            exp_annotations: {summary: "Another member of the pool is unheard."}

  - name: One member loses all its eNBs, while the pool keeps them
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_enbs_here{instance="a"}', values: '9 0 0 0'}
      - {series: 'pwsgw_pool_enbs_here{instance="b"}', values: '9x3'}
      - {series: 'pwsgw_enbs{instance="a", state="connected"}', values: '9x3'}
    alert_rule_test:
      - {alertname: PwsgwMemberNoEnbs, eval_time: 2m, exp_alerts: []}
      - {alertname: PwsgwNoEnbs, eval_time: 3m, exp_alerts: []}
      - alertname: PwsgwMemberNoEnbs
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: "No eNB is connected to this member, so no warning can go out through it."}

  - name: Some eNBs have lost one member of their pair
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_partly_connected_enbs', values: '3x15'}
    alert_rule_test:
      - {alertname: PwsgwEnbsPartlyConnected, eval_time: 14m, exp_alerts: []}
      - alertname: PwsgwEnbsPartlyConnected
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "eNBs that one member of their MME group lacks: 3."}

  - name: A resend that waits matters once a warning is live
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_waiting_resends', values: '2x4'}
      - {series: 'pwsgw_live_warnings', values: '0 0 0 1 1'}
    alert_rule_test:
      - {alertname: PwsgwResendWaits, eval_time: 3m, exp_alerts: []}
      - alertname: PwsgwResendWaits
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "eNBs that may lack a live warning, and are not resent it until all members are heard: 2."}

  - name: A backlog stays though the database is back
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_backlog_age_seconds', values: '90x5'}
      - {series: 'pwsgw_pool_database_up', values: '0 0 0 1 1 1'}
    alert_rule_test:
      - {alertname: PwsgwPoolBehind, eval_time: 4m, exp_alerts: []}
      - alertname: PwsgwPoolBehind
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The database is up, and this member is 1m 30s behind with shipping."}

  - name: The backlog is over half of its bound
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_backlog_bytes', values: '50 60'}
      - {series: 'pwsgw_pool_backlog_max_bytes', values: '100 100'}
    alert_rule_test:
      - {alertname: PwsgwPoolBacklogFilling, eval_time: 0m, exp_alerts: []}
      - alertname: PwsgwPoolBacklogFilling
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The backlog takes 60% of pool.max_backlog_bytes."}

  - name: The way to the database is slow
    interval: 1m
    input_series:
      - {series: 'pwsgw_pool_clock_uncertainty_seconds', values: '0.001 0.5x5'}
    alert_rule_test:
      - {alertname: PwsgwPoolClockUncertain, eval_time: 5m, exp_alerts: []}
      - alertname: PwsgwPoolClockUncertain
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The database's clock is known only to within 500ms."}

  - name: Requests that cannot be ordered are severe
    interval: 1m
    input_series:
      - {series: 'pwsgw_alarm{kind="unordered_requests"}', values: '0 1'}
    alert_rule_test:
      - {alertname: PwsgwSevereAlarm, eval_time: 0m, exp_alerts: []}
      - {alertname: PwsgwAlarm, eval_time: 1m, exp_alerts: []}
      - alertname: PwsgwSevereAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: unordered_requests, severity: critical}
            exp_annotations: {summary: "The gateway has raised unordered_requests."}
