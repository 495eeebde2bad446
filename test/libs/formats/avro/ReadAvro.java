import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import org.apache.avro.NameValidator;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;

/** For each argument, `schema:record` in hex, prints the record. Parses as Java does for a container file. */
public class ReadAvro {
  public static void main(String[] args) throws Exception {
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String job : args) {
      String[] parts = job.split(":", -1);
      try {
        String text = new String(HexFormat.of().parseHex(parts[0]), StandardCharsets.UTF_8);
        Schema schema = new Schema.Parser(NameValidator.NO_VALIDATION).setValidateDefaults(false).parse(text);
        if (parts[1].isEmpty()) {
          out.println("parsed");
          continue;
        }
        BinaryDecoder decoder = DecoderFactory.get().binaryDecoder(HexFormat.of().parseHex(parts[1]), null);
        Object record = new GenericDatumReader<>(schema).read(null, decoder);
        out.println(decoder.isEnd() ? record : "bytes are left over");
      } catch (RuntimeException error) {
        out.println("refused: " + String.valueOf(error).lines().findFirst().orElse(""));
      }
    }
  }
}
