import java.io.File;
import java.io.FileInputStream;
import java.security.PublicKey;
import java.security.cert.CertificateFactory;
import javax.xml.crypto.dsig.XMLSignature;
import javax.xml.crypto.dsig.XMLSignatureFactory;
import javax.xml.crypto.dsig.dom.DOMValidateContext;
import javax.xml.parsers.DocumentBuilderFactory;
import org.w3c.dom.Element;

/** Takes pairs of a certificate and a document, and prints a line for each: "verified", or why not. */
public class Verify {
  public static void main(String[] args) {
    for (int at = 0; at < args.length; at += 2) {
      try (var certificate = new FileInputStream(args[at])) {
        var key = CertificateFactory.getInstance("X.509").generateCertificate(certificate).getPublicKey();
        System.out.println(verifies(key, new File(args[at + 1])) ? "verified" : "bad signature");
      } catch (Exception error) {
        System.out.println(String.valueOf(error.getMessage()).replace('\n', ' '));
      }
    }
  }

  static boolean verifies(PublicKey key, File file) throws Exception {
    var parsers = DocumentBuilderFactory.newInstance();
    parsers.setNamespaceAware(true);
    Element root = parsers.newDocumentBuilder().parse(file).getDocumentElement();
    root.setIdAttribute("ID", true);
    var context = new DOMValidateContext(key, root.getElementsByTagNameNS(XMLSignature.XMLNS, "Signature").item(0));
    context.setProperty("org.jcp.xml.dsig.secureValidation", true);
    return XMLSignatureFactory.getInstance("DOM").unmarshalXMLSignature(context).validate(context);
  }
}
