# Alerts for gateways that are scraped as job "pwsgw". docs/metrics.md says what to do on each.
groups:
  - name: pwsgw
    rules:
      - alert: PwsgwDown
        expr: up{job="pwsgw"} == 0 or absent(up{job="pwsgw"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The gateway does not answer."

      - alert: PwsgwRestarting
        expr: changes(process_start_time_seconds{job="pwsgw"}[15m]) > 2
        labels: {severity: critical}
        annotations:
          summary: "The gateway has restarted {{ $value }} times in 15 minutes."

      - alert: PwsgwNoCbc
        expr: pwsgw_associations{interface="sbcap"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No CBC is connected, so no warning can arrive."

      - alert: PwsgwCbcAway
        expr: pwsgw_cbc_associations == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "CBC {{ $labels.cbc }} is not connected."

      - alert: PwsgwCbcLastPath
        expr: pwsgw_alarm{kind="cbc_last_path"} == 1
        labels: {severity: warning}
        annotations:
          summary: "A multihomed CBC is down to its last path."

      - alert: PwsgwEnbPathsDown
        expr: pwsgw_paths{interface="s1ap", state="inactive"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} paths to eNBs are down."

      - alert: PwsgwNoEnbs
        expr: pwsgw_enbs{state="connected"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No eNB is connected, so no warning can go out."

      - alert: PwsgwEnbsMissing
        expr: |
          sum without (state) (pwsgw_enbs{state="missing"})
          / sum without (state) (pwsgw_enbs) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the known eNBs are missing."

      - alert: PwsgwProbeFailed
        expr: sum without (state) (pwsgw_probe_enbs{state=~"silent|refused"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "eNBs that are connected and have failed the probe: {{ $value }}."

      - alert: PwsgwInventoryMismatch
        expr: pwsgw_inventory_mismatches > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Sites that differ from the inventory ({{ $labels.kind }}): {{ $value }}."

      - alert: PwsgwCellsFailed
        expr: pwsgw_cells{state="failed"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Cells that cannot broadcast warnings: {{ $value }}."

      - alert: PwsgwWarningNotOnAir
        expr: |
          sum without (state) (pwsgw_warning_enbs{state=~"failed|silent"})
          / sum without (state) (pwsgw_warning_enbs) > 0.05
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the eNBs have not confirmed a live warning."

      - alert: PwsgwLowCoverage
        expr: pwsgw_alarm{kind="low_coverage"} == 1
        labels: {severity: critical}
        annotations:
          summary: "A warning is confirmed by fewer of its eNBs than alarms.min_coverage asks for."

      - alert: PwsgwStopUnanswered
        expr: pwsgw_owed_stops > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A stopped warning may still be on air."

      - alert: PwsgwOperatorStop
        expr: increase(pwsgw_events_total{kind="operator_stop"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An operator has stopped a warning with pwsgw stop."

      - alert: PwsgwNoAdminSocket
        expr: pwsgw_admin_socket_failing == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The gateway's socket cannot be opened, so pwsgw stop does not work."

      - alert: PwsgwRequestRefused
        expr: increase(pwsgw_events_total{kind="request_refused"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A request of a CBC was refused."

      - alert: PwsgwPeerRefused
        expr: increase(pwsgw_events_total{kind=~"association_refused|setup_refused"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A peer keeps being turned away ({{ $labels.kind }})."

      - alert: PwsgwSlowFanOut
        expr: |
          increase(pwsgw_fanout_seconds_count[10m])
          > ignoring (le) increase(pwsgw_fanout_seconds_bucket{le=~"4|4.0"}[10m])
        labels: {severity: warning}
        annotations:
          summary: "A request took more than 4 seconds to leave for its last eNB."

      - alert: PwsgwSevereAlarm
        expr: pwsgw_alarm{kind=~"policy_refusal|rate_limited|limit_reached|queue_full|stop_all_missed|store_fault|unordered_requests|pool_gap"} == 1
        labels: {severity: critical}
        annotations:
          summary: "The gateway has raised {{ $labels.kind }}."

      - alert: PwsgwAlarm
        expr: pwsgw_alarm{kind!~"cbc_last_path|low_coverage|policy_refusal|rate_limited|limit_reached|queue_full|stop_all_missed|store_fault|unordered_requests|pool_gap|pool_down|member_unheard"} == 1
        labels: {severity: warning}
        annotations:
          summary: "The gateway has raised {{ $labels.kind }}."

      - alert: PwsgwFewDescriptors
        expr: process_open_fds{job="pwsgw"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the file descriptors are in use."

  # Only a member of a pool has these series.
  - name: pwsgw-pool
    rules:
      - alert: PwsgwPoolDatabaseDown
        expr: pwsgw_pool_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The pool's database is unheard, so a Stop does not reach the other members."

      - alert: PwsgwMemberUnheard
        expr: pwsgw_alarm{kind="member_unheard"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Another member of the pool is unheard."

      - alert: PwsgwMemberNoEnbs
        expr: pwsgw_pool_enbs_here == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No eNB is connected to this member, so no warning can go out through it."

      - alert: PwsgwEnbsPartlyConnected
        expr: pwsgw_pool_partly_connected_enbs > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "eNBs that one member of their MME group lacks: {{ $value }}."

      - alert: PwsgwResendWaits
        expr: pwsgw_pool_waiting_resends > 0 and pwsgw_live_warnings > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "eNBs that may lack a live warning, and are not resent it until all members are heard: {{ $value }}."

      - alert: PwsgwPoolBehind
        expr: pwsgw_pool_backlog_age_seconds > 30 and pwsgw_pool_database_up == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The database is up, and this member is {{ $value | humanizeDuration }} behind with shipping."

      - alert: PwsgwPoolBacklogFilling
        expr: pwsgw_pool_backlog_bytes / pwsgw_pool_backlog_max_bytes > 0.5
        labels: {severity: critical}
        annotations:
          summary: "The backlog takes {{ $value | humanizePercentage }} of pool.max_backlog_bytes."

      - alert: PwsgwPoolClockUncertain
        expr: pwsgw_pool_clock_uncertainty_seconds > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The database's clock is known only to within {{ $value | humanizeDuration }}."
