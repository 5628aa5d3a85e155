// A box that scrolls, and shows when more columns lie beyond its right edge.

import { el, useLayoutEffect, useRef, useState } from "./dom.js";

function Scroller({ children, ...attributes }) {
  const node = useRef();
  const [hasMore, setMore] = useState(false);

  function measure() {
    const { scrollWidth, scrollLeft, clientWidth } = node.current;
    setMore(scrollWidth - scrollLeft - clientWidth > 2); // widths are rounded
  }

  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    observer.observe(node.current);
    observer.observe(node.current.firstElementChild);
    return () => observer.disconnect();
  }, []);
  return el(
    "div.scroll",
    { ...attributes, ref: node, onscroll: measure, "data-more": hasMore && "" },
    children,
  );
}

export const scroller = (attributes, table) => el(Scroller, attributes, table);
