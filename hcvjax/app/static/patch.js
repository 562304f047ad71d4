// This makes a part of the page match new HTML in place, so that the focus, a slider that is being
// dragged and a drawn chart all outlast an update.

export function patchChildren(parent, fresh) {
  let next = parent.firstChild;
  for (const wanted of [...fresh.childNodes]) {
    let node = wanted.id ? [...parent.children].find((x) => x.id === wanted.id) : next;
    if (node?.nodeName === wanted.nodeName && node.id === wanted.id) patch(node, wanted);
    else node = wanted;
    if (node === next) next = next.nextSibling;
    else if (next && node === wanted && !next.id) {
      next.replaceWith(node);
      next = node.nextSibling;
    } else parent.insertBefore(node, next);
  }
  while (next?.nextSibling) next.nextSibling.remove();
  next?.remove();
}

function patch(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  // A new suggestion for a name replaces the name that was just used.
  if (node.id === "pin_name" && node.defaultValue !== wanted.defaultValue) node.value = wanted.value;
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  if (!wanted.hasAttribute("data-figure")) patchChildren(node, wanted);
}
