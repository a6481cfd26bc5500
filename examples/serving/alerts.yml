# Prometheus rules for a server started with --publish, scraped as the job index-ledger with a reader's token.
groups:
  - name: index-ledger
    rules:
      - alert: LedgerDown
        expr: up{job="index-ledger"} == 0 or index_ledger_readable == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "The server is down, or cannot read its ledger"}
      - alert: LedgerDoesNotVerify
        expr: index_ledger_verified == 0
        labels: {severity: page}
        annotations: {summary: "The ledger does not verify: run index-ledger verify"}
      - alert: PublisherStopped
        expr: index_ledger_publishing == 0 or time() - index_ledger_publisher_timestamp_seconds > 120
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Nothing can be published: the attention page says why"}
      - alert: DeadlineNear
        expr: min(index_ledger_held_deadline_timestamp_seconds) - time() < 1800
        labels: {severity: page}
        annotations: {summary: "A close is held back, and its deadline is within half an hour or has passed"}
      - alert: LevelBlocked
        expr: index_ledger_held_back{cause="blocked"} > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A {{ $labels.level }} of {{ $labels.index }} is blocked: correct or confirm its input"}
      - alert: InputsLate
        expr: index_ledger_held_back{cause="inputs"} > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.index }} is waiting for an input"}
      - alert: RealTimeLevelsWithheld
        expr: increase(index_ledger_withheld_levels_total[2m]) > 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: "Real-time levels are being withheld"}
      - alert: RoundsLate
        expr: index_ledger_round_delay_seconds > 1 and increase(index_ledger_rounds_total[2m]) > 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: "Real-time levels go out over a second after their time"}
