import com.fasterxml.jackson.databind.*;
import com.fasterxml.jackson.datatype.jsr310.JavaTimeModule;
import io.debezium.data.*;
import io.debezium.time.*;
import java.math.*;
import java.nio.file.*;
import java.time.*;
import java.util.*;
import java.util.function.Function;
import org.apache.kafka.connect.data.*;
import org.apache.kafka.connect.json.JsonConverter;

/** Writes the rows of a folder's sales.json again, as Jackson, Kafka Connect and Debezium do. */
public class WriteSales {
  record Sale<Time>(
      BigDecimal unitPrice, Long itemCount, Time soldAt, LocalDate bornOn, String planName, String zipCode, Boolean isMember) {
    <Other> Sale<Other> with(Function<Time, Other> time) {
      return new Sale<>(unitPrice, itemCount, map(soldAt, time), bornOn, planName, zipCode, isMember);
    }
  }

  /** A schema, and how a value is put in it. */
  record Type<T>(SchemaBuilder schema, Function<T, Object> value) {}

  interface Writer {
    byte[] write(Sale<Instant> sale) throws Exception;
  }

  static <A, B> B map(A value, Function<A, B> function) {
    return value == null ? null : function.apply(value);
  }

  static Sale<Instant> read(JsonNode row) {
    Function<String, JsonNode> field = name -> row.get(name).isNull() ? null : row.get(name);
    return new Sale<>(
        map(field.apply("unit_price"), node -> node.decimalValue().setScale(2)),
        map(field.apply("item_count"), JsonNode::asLong),
        map(field.apply("sold_at"), node -> Instant.ofEpochMilli(node.asLong())),
        map(field.apply("born_on"), node -> LocalDate.ofEpochDay(node.asLong() / 86_400_000)),
        map(field.apply("plan_name"), JsonNode::asText),
        map(field.apply("zip_code"), JsonNode::asText),
        map(field.apply("is_member"), JsonNode::asBoolean));
  }

  static Writer connect(
      Map<String, ?> settings, boolean changeEvent, Type<BigDecimal> price, Type<Instant> time, Type<LocalDate> date) {
    var converter = new JsonConverter();
    converter.configure(settings, false);
    var schema = SchemaBuilder.struct().name("shop.Sale").optional()
        .field("unit_price", price.schema.optional().build())
        .field("item_count", Schema.OPTIONAL_INT64_SCHEMA)
        .field("sold_at", time.schema.optional().build())
        .field("born_on", date.schema.optional().build())
        .field("plan_name", Schema.OPTIONAL_STRING_SCHEMA)
        .field("zip_code", Schema.OPTIONAL_STRING_SCHEMA)
        .field("is_member", Schema.OPTIONAL_BOOLEAN_SCHEMA)
        .build();
    var source = SchemaBuilder.struct().field("table", Schema.STRING_SCHEMA).build();
    var envelope = Envelope.defineSchema().withName("shop.Envelope").withRecord(schema).withSource(source).build();
    return sale -> {
      var row = new Struct(schema)
          .put("unit_price", map(sale.unitPrice, price.value))
          .put("item_count", sale.itemCount)
          .put("sold_at", map(sale.soldAt, time.value))
          .put("born_on", map(sale.bornOn, date.value))
          .put("plan_name", sale.planName)
          .put("zip_code", sale.zipCode)
          .put("is_member", sale.isMember);
      var value = changeEvent ? envelope.create(row, new Struct(source).put("table", "sales"), Instant.EPOCH) : row;
      return converter.fromConnectData("sales", value.schema(), value);
    };
  }

  static Writer plainConnect(Map<String, ?> settings) {
    return connect(settings, false,
        new Type<>(Decimal.builder(2), price -> price),
        new Type<>(org.apache.kafka.connect.data.Timestamp.builder(), java.util.Date::from),
        new Type<>(org.apache.kafka.connect.data.Date.builder(), day -> new java.util.Date(day.toEpochDay() * 86_400_000)));
  }

  static Writer debezium(Map<String, ?> settings, Type<BigDecimal> price, Type<Instant> time) {
    return connect(settings, true, price, time,
        new Type<>(io.debezium.time.Date.builder(), day -> io.debezium.time.Date.toEpochDay(day, null)));
  }

  static LocalDateTime local(Instant time) {
    return LocalDateTime.ofInstant(time, ZoneOffset.UTC);
  }

  static Type<Instant> micros() {
    return new Type<>(MicroTimestamp.builder(), time -> MicroTimestamp.toEpochMicros(local(time), null));
  }

  public static void main(String[] args) throws Exception {
    var jackson = new ObjectMapper().registerModule(new JavaTimeModule());
    var inText = jackson.copy()
        .disable(SerializationFeature.WRITE_DATES_AS_TIMESTAMPS)
        .enable(SerializationFeature.WRITE_DATES_WITH_ZONE_ID);
    var variable = VariableScaleDecimal.builder();
    var writers = new TreeMap<String, Writer>();
    writers.put("jackson-instant", jackson::writeValueAsBytes);
    writers.put("jackson-date", sale -> jackson.writeValueAsBytes(sale.with(java.util.Date::from)));
    writers.put("jackson-local", sale -> jackson.writeValueAsBytes(sale.with(WriteSales::local)));
    writers.put("jackson-zoned", sale -> inText.writeValueAsBytes(sale.with(time -> time.atZone(ZoneId.of("Asia/Tokyo")))));
    writers.put("connect", plainConnect(Map.of()));
    writers.put("connect-bare", plainConnect(Map.of("schemas.enable", false, "decimal.format", "NUMERIC")));
    writers.put("debezium", debezium(Map.of(), new Type<>(Decimal.builder(2), price -> price), micros()));
    writers.put("debezium-nanos", debezium(Map.of(),
        new Type<>(variable, price -> VariableScaleDecimal.fromLogical(variable.build(), price.stripTrailingZeros())),
        new Type<>(NanoTimestamp.builder(), time -> NanoTimestamp.toEpochNanos(local(time), null))));
    writers.put("debezium-bare", debezium(Map.of("schemas.enable", false),
        new Type<>(SchemaBuilder.string(), BigDecimal::toPlainString), micros()));

    var folder = Path.of(args[0]);
    var rows = jackson.readTree(folder.resolve("sales.json").toFile());
    for (var writer : writers.entrySet()) {
      try (var out = Files.newOutputStream(folder.resolve(writer.getKey() + ".jsonl"))) {
        for (var row : rows) {
          out.write(writer.getValue().write(read(row)));
          out.write('\n');
        }
      }
    }
  }
}
