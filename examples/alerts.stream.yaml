# Hand the days of heavy trading to a sink of one's own.
name: alerts
source: { type: file, path: shares, format: csv }
where: volume > 50000000
select: [_id AS id, date, volume]
sink: { type: module, path: alert-sink.mjs, options: { folder: alerts } }
