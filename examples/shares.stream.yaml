# Watch a folder of daily share prices, and print the days that closed above 30.
name: shares
source: { type: file, path: shares, format: csv, maxFilesPerTrigger: 1 }
where: close > 30
select: [date, close, "round(close - open, 2) AS change", volume]
sink: { type: console }
