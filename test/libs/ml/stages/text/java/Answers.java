import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** Answers each line of a question, an argument and a text with a JSON list. Texts are in hex, four digits a UTF-16 unit. */
public class Answers {
  static String decode(String hex) {
    StringBuilder text = new StringBuilder();
    for (int at = 0; at < hex.length(); at += 4) text.append((char) Integer.parseInt(hex.substring(at, at + 4), 16));
    return text.toString();
  }

  static String json(String text) {
    StringBuilder quoted = new StringBuilder("\"");
    for (char unit : text.toCharArray()) quoted.append("\\u").append(Integer.toHexString(0x10000 + unit).substring(1));
    return quoted.append('"').toString();
  }

  static List<String> answer(String question, String argument, String text) {
    if (question.equals("lower")) return Arrays.asList(text.toLowerCase(new Locale(argument)));
    Pattern pattern = Pattern.compile(argument);
    if (question.equals("split")) return Arrays.asList(pattern.split(text));
    List<String> found = new ArrayList<>();
    for (Matcher matcher = pattern.matcher(text); matcher.find(); ) found.add(matcher.group());
    return found;
  }

  public static void main(String[] arguments) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    StringBuilder output = new StringBuilder();
    for (String line; (line = input.readLine()) != null; ) {
      String[] fields = line.split(",", -1);
      try {
        List<String> quoted = new ArrayList<>();
        for (String text : answer(fields[0], decode(fields[1]), decode(fields[2]))) quoted.add(json(text));
        output.append(quoted).append('\n');
      } catch (PatternSyntaxException error) {
        output.append("null\n");
      }
    }
    System.out.print(output);
  }
}
